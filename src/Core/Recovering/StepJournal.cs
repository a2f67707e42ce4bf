using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.State;
using VBackup.Core.Tools;

namespace VBackup.Core.Recovering;

/// <summary>The step that is under way. If the lock is free and this is there, its process was killed.</summary>
/// <param name="ToolMark">What that process marked its tools with.</param>
internal sealed record StepJournal(int Format, string Job, StepKind Step, string? Name, DateTimeOffset Started, string ToolMark)
{
    public static bool ExistsIn(Settings settings) => File.Exists(PathIn(settings));

    /// <summary>Null also for one that is damaged, as a power cut may leave it. Nothing depends on it that would outlive one.</summary>
    public static StepJournal? Read(Settings settings)
    {
        try
        {
            var journal = StateFile.Read(PathIn(settings), StateJson.Default.StepJournal);
            return journal is not null && Names.Problem("job name", journal.Job) is null ? journal : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    public static void Begin(Settings settings, StepStarted step, DateTimeOffset now) => StateFile.Write(
        PathIn(settings),
        new StepJournal(StateFile.Format, step.Job, step.Step, step.Name, now, Orphans.Mark),
        StateJson.Default.StepJournal,
        durable: false);

    public static void End(Settings settings) => FileTree.Delete(PathIn(settings));

    private static string PathIn(Settings settings) => Path.Join(settings.StateDirectory, ".step.json");
}
