"""What the app compiles, in a second process, while the user is still choosing a file."""

import contagio

if __name__ == "__main__":
    # An estimate needs only the first.
    contagio.simulate("sis", 1)
    contagio.bounds("sis", 1, every=1, vary={"gamma": (0.2, 0.3)}, workers=1)
