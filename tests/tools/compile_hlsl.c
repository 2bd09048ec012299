// Compiles compute shaders with Microsoft's compilers, and prints how long each takes. It is a Windows
// program: compile_hlsl.exe fxc|dxc FILE..., with d3dcompiler_47.dll and dxcompiler.dll beside it.
#define COBJMACROS
#include <d3dcompiler.h>
#include <stdio.h>
#include <string.h>
#include <windows.h>

// mingw has no header for DXC, so its methods are called by their places in the interfaces.
#define METHOD(object, place, type) ((type)(*(void ***)(object))[place])
static const GUID DXC_COMPILER = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID COMPILER_3 = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID RESULT = {0x58346cda, 0xdde7, 0x4497, {0x94, 0x61, 0x6f, 0x87, 0xaf, 0x5e, 0x06, 0x59}};
enum { COMPILE = 3, GET_STATUS = 3, GET_ERRORS = 5 };
typedef struct { const char *text; size_t size; UINT encoding; } Source;
typedef HRESULT (*Create)(const GUID *, const GUID *, void **);
typedef HRESULT (*Compile)(void *, const Source *, const wchar_t **, UINT, void *, const GUID *, void **);
typedef HRESULT (*Get)(void *, void *);

static void *load(const char *library, const char *function) {
    void *found = (void *)GetProcAddress(LoadLibraryA(library), function);
    if (!found) fprintf(stderr, "cannot load %s from %s\n", function, library), exit(1);
    return found;
}

static HRESULT with_fxc(const Source *source, ID3DBlob **errors) {
    ID3DBlob *code = NULL;
    pD3DCompile compile = (pD3DCompile)load("d3dcompiler_47.dll", "D3DCompile");
    return compile(source->text, source->size, NULL, NULL, NULL, "main", "cs_5_1", D3DCOMPILE_ENABLE_STRICTNESS, 0,
                   &code, errors);
}

static HRESULT with_dxc(const Source *source, ID3DBlob **errors) {
    const wchar_t *arguments[] = {L"-E", L"main", L"-T", L"cs_6_0", L"-HV", L"2018"};
    void *compiler = NULL, *result = NULL;
    HRESULT status = ((Create)load("dxcompiler.dll", "DxcCreateInstance"))(&DXC_COMPILER, &COMPILER_3, &compiler);
    if (FAILED(status)) return status;
    status = METHOD(compiler, COMPILE, Compile)(compiler, source, arguments, 6, NULL, &RESULT, &result);
    if (FAILED(status)) return status;
    METHOD(result, GET_STATUS, Get)(result, &status);
    METHOD(result, GET_ERRORS, Get)(result, errors);
    return status;
}

int main(int count, char **words) {
    static char text[1 << 22];
    for (int place = 2; place < count; place++) {
        FILE *file = fopen(words[place], "rb");
        if (!file) return fprintf(stderr, "cannot read %s\n", words[place]), 1;
        Source source = {text, fread(text, 1, sizeof text, file), CP_UTF8};
        fclose(file);
        ID3DBlob *errors = NULL;
        ULONGLONG start = GetTickCount64();
        HRESULT status = (strcmp(words[1], "fxc") ? with_dxc : with_fxc)(&source, &errors);
        if (FAILED(status)) {
            fprintf(stderr, "%s refuses %s (%lx)\n", words[1], words[place], status);
            if (errors) fwrite(ID3D10Blob_GetBufferPointer(errors), 1, ID3D10Blob_GetBufferSize(errors), stderr);
            return 1;
        }
        printf("%s compiles %s in %.1f s\n", words[1], words[place], (GetTickCount64() - start) / 1000.0);
    }
    return count < 3;
}
