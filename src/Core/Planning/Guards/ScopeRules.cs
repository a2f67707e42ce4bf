using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>
/// A step whose scope has changed is due at once. That first run removes nothing, so that a slip in the config can be
/// noticed before it costs the backups of what the step saved until then.
/// </summary>
internal static class ScopeRules
{
    /// <summary>The change for which a step may neither prune nor delete. Null if it may.</summary>
    public static string? ChangeAgainstDeleting(Job job, JobPart part, JobState state, bool acceptsChanges)
    {
        // The mirror of a repository has the same snapshots as the store, whichever files it deletes.
        var mirrorsRepository = part is SyncPart { IsMirror: true } && job.Backup?.Abilities.Repository is not null;
        if (acceptsChanges || mirrorsRepository || state.RecordedScope(part) is not { } recorded)
        {
            return null;
        }

        // Backups of another type, or in another place, are of the same data. A sync that is turned around is not.
        var scope = StepScope.Of(job, part, ofStore: state.BackupScope);
        return scope.ChangeSince(job.Backup is null ? recorded : recorded with { Place = scope.Place });
    }

    public static string Warning(Job job, JobPart part, string change) =>
        $"{change}, so this run {(part is SyncPart ? "deletes" : "prunes")} nothing, but the next one will. "
        + $"If the change is a mistake, undo it before then. If all is well, {RunRequest.Accepting(job, part)} "
        + "ends this warning.";
}
