// The one function of this Windows library that Rust's standard library needs, and Wine 8 lacks.
#include <stddef.h>

unsigned char SystemFunction036(void *bytes, unsigned long count);

__attribute__((dllexport)) int ProcessPrng(unsigned char *bytes, size_t count) {
    return SystemFunction036(bytes, (unsigned long)count);
}
