"""Refuses an option that takes one value and was given two, of which click would keep the last in silence."""

import copy

import click


def _refuse_repeats(command: click.Command, words: list[str], parent: click.Context) -> None:
    """The words are parsed once more, as if every option could be repeated."""
    parameters, single = list(map(copy.copy, command.params)), []
    for option in parameters:
        if isinstance(option, click.Option) and not (option.multiple or option.is_flag):
            option.multiple = True
            single.append(option)
    context = click.Context(command, parent, resilient_parsing=True)
    context.allow_interspersed_args = command.allow_interspersed_args
    given, rest, _ = click.Command(None, params=parameters).make_parser(context).parse_args(list(words))
    for option in single:
        values = given.get(str(option.name))
        if isinstance(values, list) and len(distinct := list(dict.fromkeys(values))) > 1:
            first, second = (" ".join(v) if isinstance(v, tuple) else v for v in distinct[:2])
            raise click.UsageError(f"{option.opts[0]} is given twice, as {first} and as {second}. Keep one.")
    if isinstance(command, click.Group) and rest and (inner := command.get_command(context, rest[0])):
        _refuse_repeats(inner, rest[1:], context)


class Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command is not None and not ctx.resilient_parsing:
            _refuse_repeats(command, words, ctx)
        return name, command, words
