using VBackup.Core;
using VBackup.Core.Reporting;

namespace VBackup.Cli.Output;

/// <summary>The values are the terminal's own codes.</summary>
internal enum Colour
{
    Plain = 0,
    Faint = 2,
    Red = 31,
    Green = 32,
    Yellow = 33,
}

/// <summary>A piece of a line, coloured where the screen allows.</summary>
internal readonly record struct Cell(string Text, Colour Colour = Colour.Plain)
{
    public static implicit operator Cell(string text) => new(text);

    public static Cell Of(Outcome outcome) => outcome switch
    {
        Outcome.Skipped => new("skipped", Colour.Faint),
        Outcome.Done => new("done", Colour.Green),
        Outcome.DoneWithWarnings => new("done with warnings", Colour.Yellow),
        _ => new(Words.Of(outcome), Colour.Red),
    };

    public Cell PadTo(int width) => this with { Text = Text.PadRight(width) };
}
