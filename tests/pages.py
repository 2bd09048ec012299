"""What the tests of the report share."""


def spot(page, across, up):
    """The page coordinates of a point of the plot area, from shares of its width and height."""
    box, margin = page.locator("#map").bounding_box(), page.evaluate("MARGIN")
    width, height = box["width"] - margin["left"] - margin["right"], box["height"] - margin["top"] - margin["bottom"]
    return box["x"] + margin["left"] + across * width, box["y"] + margin["top"] + (1 - up) * height


def pixels(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def axis(key, values):
    return f"[[axis]]\nparameter = '{key}'\nvalues = {values}\n"
