using Spectre.Console;

namespace VBackup.Cli.Output;

internal static class Tables
{
    /// <summary>A table on a terminal; anywhere else, a line for each row in aligned columns.</summary>
    /// <param name="whenEmpty">
    /// The message to log if there are no rows. Null for none, as when an error may have hidden rows.
    /// </param>
    public static void WriteTable(this Screen screen, string[] headings, IEnumerable<Cell[]> rows, string? whenEmpty)
    {
        List<Cell[]> lines = [[.. headings.Select(heading => new Cell(heading))], .. rows];
        if (lines.Count == 1)
        {
            if (whenEmpty is not null)
            {
                screen.WriteLog(whenEmpty);
            }
        }
        else if (Screen.OutputIsTerminal)
        {
            Draw(headings, lines.Skip(1));
        }
        else
        {
            var widths = headings.Select((_, column) => lines.Max(line => line[column].Text.Length)).ToList();
            lines.ForEach(line => screen.WriteResult(line.Zip(widths, (cell, width) => cell.PadTo(width))));
        }
    }

    public static IAnsiConsole Terminal(TextWriter writer) => AnsiConsole.Create(new AnsiConsoleSettings
    {
        Out = new AnsiConsoleOutput(writer),
        Ansi = AnsiSupport.Yes,
        ColorSystem = Screen.AllowsColour ? ColorSystemSupport.Standard : ColorSystemSupport.NoColors,
        Interactive = InteractionSupport.Yes,

        // Whether there is a terminal is settled already, and a variable such as CI must not change it.
        Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
    });

    private static void Draw(string[] headings, IEnumerable<Cell[]> rows)
    {
        var table = new Table().RoundedBorder().AddColumns(headings);
        foreach (var row in rows)
        {
            table.AddRow(row.Select(cell => new Text(Screen.Printable(cell.Text), new Style(ToColor(cell.Colour)))));
        }

        Terminal(Console.Out).Write(table);
    }

    private static Color ToColor(Colour colour) => colour switch
    {
        Colour.Red => Color.Red,
        Colour.Green => Color.Green,
        Colour.Yellow => Color.Olive,
        Colour.Faint => Color.Grey,
        _ => Color.Default,
    };
}
