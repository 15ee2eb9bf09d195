"""Show a docstring's example as code in the API reference."""

import griffe


class Doctests(griffe.Extension):
    """Griffe looks for doctests only under the plural heading, and takes the singular for prose."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
