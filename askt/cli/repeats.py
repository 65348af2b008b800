"""An option that takes one value, and is given several."""

from copy import copy
from typing import Any

from typer.core import TyperCommand, TyperOption

from askt.cli.output import remark


class RepeatNoticingCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer keeps the last value in silence, so the words are first parsed as if each option took a list."""
        options = [each for each in self.get_params(ctx) if isinstance(each, TyperOption)]
        single = [copy(each) for each in options if not (each.multiple or each.is_flag)]
        parser = self.make_parser(ctx)
        for option in single:
            option.multiple = True
            option.add_to_parser(parser, ctx)
        given = parser.parse_args(list(args))[0]
        for flag in (each.opts[0] for each in single if len(set(given.get(each.name or "", ()))) > 1):
            remark(f"warning: {flag} is given more than once, and only the last counts.")
        return super().parse_args(ctx, args)
