using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.State.Undo;

/// <summary>
/// Finds the undo logs of the jobs in one <c>save_dir</c>, also of jobs whose file is broken or gone.
/// </summary>
internal sealed class JobUndoLogs(Settings settings)
{
    public UndoLog Of(string job) => new(settings.StateDirectoryOf(job));

    /// <summary>The logs that have entries, in the order of the jobs' names.</summary>
    public List<UndoLog> WithEntries()
    {
        var root = settings.StateDirectory;
        var folders = Paths.IsReadableDirectory(root) ? Directory.GetDirectories(root) : [];
        return
        [
            .. folders.Order(StringComparer.Ordinal)
                .Select(folder => new UndoLog(folder))
                .Where(log => log.HasEntries()),
        ];
    }

    /// <summary>Whether a step is under way, or has left anything for a recovery.</summary>
    public bool HaveEntries() => WithEntries().Count > 0 || Release3Journals.HasStepsIn(settings);

    /// <summary>The names of the jobs with changes that a running step or a recovery has yet to undo.</summary>
    public List<string> JobsWithChanges() =>
        [.. WithEntries().Where(log => log.HasChanges()).Select(log => Path.GetFileName(log.Owner))];

    /// <summary>The steps that are under way, or were killed.</summary>
    public List<RunningStep> RunningSteps() => [.. WithEntries().SelectMany(log => log.Read<RunningStep>())];
}
