using VBackup.Core.Reporting;

namespace VBackup.Cli.Output;

/// <summary>A piece of a line, coloured where the screen allows.</summary>
internal readonly record struct Cell(string Text, Colour Colour = Colour.Plain)
{
    public static implicit operator Cell(string text) => new(text);

    public static Cell Of(Outcome outcome) => new(outcome.InWords(), outcome switch
    {
        Outcome.Skipped => Colour.Faint,
        Outcome.Done => Colour.Green,
        Outcome.DoneWithWarnings => Colour.Yellow,
        _ => Colour.Red,
    });

    public Cell PadTo(int width) => this with { Text = Text.PadRight(width) };
}
