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
