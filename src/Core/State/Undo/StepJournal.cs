using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Results;

namespace VBackup.Core.State.Undo;

/// <summary>A step that is under way. If the lock is free and this is there, its process was killed.</summary>
/// <param name="ToolMark">What that process marked its tools with.</param>
internal sealed record StepJournal(int Format, string Job, StepKind Step, string? Name, DateTimeOffset Started, string ToolMark)
{
    private static readonly Lock Gate = new();

    [JsonIgnore]
    public string LogId => LogFile.IdOf(Step, Name, Started);

    public static bool ExistsIn(Settings settings) => FilesIn(settings).Length > 0;

    /// <summary>Without those that are damaged, as a power cut may leave them. Nothing depends on them that would outlive one.</summary>
    public static List<StepJournal> ReadAll(Settings settings) => [.. FilesIn(settings).Select(Read).OfType<StepJournal>()];

    /// <summary>Writes the journal under the first name that no step beside it uses.</summary>
    /// <returns>Its file.</returns>
    public static string Begin(Settings settings, StepId step, DateTimeOffset started)
    {
        lock (Gate)
        {
            var file = Enumerable.Range(1, int.MaxValue)
                .Select(number => Path.Join(settings.StateDirectory, number == 1 ? ".step.json" : $".step-{number}.json"))
                .First(path => !Path.Exists(path));
            var journal = new StepJournal(StateFile.Format, step.Job, step.Kind, step.Name, started, OrphanedTools.Mark);
            StateFile.Write(file, journal, StateJson.Default.StepJournal, durable: false);
            return file;
        }
    }

    public static void EndAll(Settings settings) => Array.ForEach(FilesIn(settings), FileTree.Delete);

    private static string[] FilesIn(Settings settings) =>
        Paths.IsReadableDirectory(settings.StateDirectory) ? Directory.GetFileSystemEntries(settings.StateDirectory, ".step*.json") : [];

    private static StepJournal? Read(string file)
    {
        try
        {
            var journal = StateFile.Read(file, StateJson.Default.StepJournal);
            return journal is not null && NameRules.Problem("job name", journal.Job) is null ? journal : null;
        }
        catch (Exception error) when (error is InvalidDataException or FileNotFoundException)
        {
            // To a reader without the lock, a step may end just now.
            return null;
        }
    }
}
