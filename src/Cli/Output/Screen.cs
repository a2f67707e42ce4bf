using Serilog.Events;
using VBackup.Cli.Wiring;
using VBackup.Core;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;

namespace VBackup.Cli.Output;

internal enum LogFormat
{
    Text,
    Json,
}

/// <summary>
/// Results go to standard output; logs and the progress line to standard error.
/// Colour and progress appear on a terminal only.
/// </summary>
internal sealed class Screen(ProgramSetup setup, bool showsProgress, LogFormat format)
{
    private const string EraseLine = "\r\e[K";

    private readonly Lock _gate = new();
    private bool _progressIsShown;

    public static bool AllowsColour => string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));

    public static bool OutputIsTerminal => TerminalIsCapable && !Console.IsOutputRedirected;

    public static bool CanPrompt => LogIsTerminal && !Console.IsInputRedirected;

    /// <summary>
    /// Whether results and the log go to the same place, so that a line written to both would be seen twice.
    /// </summary>
    public bool OutputIsLog =>
        OutputCarriesData
        || (setup.Output == Console.Out && FileStatus.AreSameFile("/proc/self/fd/1", "/proc/self/fd/2"));

    /// <summary>Whether standard output carries data, such as a tar. Results then go to the log.</summary>
    public bool OutputCarriesData { get; set; }

    public bool ShowsProgress => showsProgress && LogIsTerminal && !LogsJson;

    public bool LogsJson => format == LogFormat.Json;

    private static bool TerminalIsCapable => Environment.GetEnvironmentVariable("TERM") is not (null or "" or "dumb");

    private static bool LogIsTerminal => TerminalIsCapable && !Console.IsErrorRedirected;

    /// <summary>
    /// File names and tools' messages may hold control characters, which must not steer the terminal.
    /// </summary>
    public static string Printable(string text) =>
        string.Concat(text.Select(c => char.IsControl(c) && c != '\n' ? '?' : c));

    public void WriteResult(params IEnumerable<Cell> cells) =>
        Write(
            OutputCarriesData ? setup.Error : setup.Output,
            OutputCarriesData ? LogIsTerminal : OutputIsTerminal, cells);

    /// <param name="step">The result that the message is about, for the JSON format.</param>
    public void WriteLog(string message, LogEventLevel level = LogEventLevel.Information, StepResult? step = null) =>
        Write(setup.Error, LogIsTerminal, [level switch
        {
            _ when LogsJson => JsonOutput.Line(
                new { Time = setup.Clock.GetLocalNow(), Level = Words.Of(level), Message = message, Step = step }),
            >= LogEventLevel.Error => new Cell($"error: {message}", Colour.Red),
            LogEventLevel.Warning => new Cell($"warning: {message}", Colour.Yellow),
            LogEventLevel.Information => new Cell(message),
            _ => new Cell(message, Colour.Faint),
        }]);

    public void ShowProgress(string text)
    {
        lock (_gate)
        {
            var width = Console.WindowWidth;
            var room = (width > 0 ? width : 80) - 1;
            setup.Error.Write(EraseLine + Printable(text.Length > room ? text[..room] : text));
            _progressIsShown = true;
        }
    }

    public void ClearProgress()
    {
        lock (_gate)
        {
            if (_progressIsShown)
            {
                _progressIsShown = false;
                setup.Error.Write(EraseLine);
            }
        }
    }

    private void Write(TextWriter writer, bool isTerminal, IEnumerable<Cell> cells)
    {
        var texts = cells.Select(
            cell => isTerminal && AllowsColour && cell.Colour != Colour.Plain
                ? $"\e[{(int)cell.Colour}m{Printable(cell.Text)}\e[0m"
                : Printable(cell.Text));
        lock (_gate)
        {
            ClearProgress();
            writer.WriteLine(string.Join("  ", texts).TrimEnd());
        }
    }
}
