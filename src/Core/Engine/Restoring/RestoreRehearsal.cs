using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Finds out for a dry run what a real restore finds when it unpacks: a path that the backup lacks, or a copy that is
/// incomplete.
/// </summary>
/// <param name="contents">Receives the warnings and the shortfalls.</param>
internal sealed class RestoreRehearsal(
    StepContextFactory contexts, BackupCatalog catalog, RestoreRequest request, RestoreContents contents)
{
    private bool CopyListsUnsent => request is { Job.Backup: null, Origin: SyncPart sync }
        && (sync.Abilities.KeepsIndexedMirror || sync.Route.ListsUnsent);

    /// <summary>Throws if the restore would be refused.</summary>
    public async Task RunAsync(List<string> paths, List<RestoreTarget> targets, CancellationToken cancel)
    {
        if (paths is [""] && !CopyListsUnsent)
        {
            return;
        }

        await using var step = contexts.Create(new StepId(request.Job.Name, StepKind.Restore));
        var members = paths is [""] ? targets.ConvertAll(target => target.Source.Name) : paths;
        var check = new Extraction(members, step.Scratch.NewDirectory("check")) { ChecksOnly = true };
        await catalog.UnpackAsync(request.Point, [check], step, cancel);
        if (step.Failures.Count > 0 && request.NeedsWholeCopy)
        {
            throw new BackupException(
                $"{Words.Some(step.Failures)}. The copy is incomplete, so the restore would be refused. "
                + "--restore-to an empty folder fetches what is intact.");
        }

        contents.Warnings.AddRange(step.Warnings);
        contents.Shortfalls.AddRange(step.Failures);
    }
}
