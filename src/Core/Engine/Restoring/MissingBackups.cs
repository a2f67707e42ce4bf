using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>Compares what a store or copy lists with what the job's state says it holds.</summary>
internal static class MissingBackups
{
    /// <summary>For a place that lists no backup, throws if it should, as when its disk is not mounted.</summary>
    public static void RequireNoneExpected(Job job, JobPart origin, JobState state)
    {
        var heldBackups = origin is SyncPart sync
            ? HasSentFiles(job, sync, state)
            : state.HasBackups || KnownStores.Contains(job);
        if (!heldBackups)
        {
            return;
        }

        var elsewhere = job.Parts.Where(part => part != origin)
            .Select(part => $"--from {part.Name ?? Words.Of(part.Kind)}")
            .ToList();
        throw new LostBackupsException(
            $"{job.PlaceOf(origin)} is gone or empty, but it held backups of {job.Name}. Is its disk mounted?"
            + (elsewhere.Count > 0 ? $" If it is lost, use {string.Join(" or ", elsewhere)}." : ""));
    }

    /// <summary>The error for a place that holds no backup, and is not known to have held any.</summary>
    public static BackupException NoneIn(Job job, JobPart origin)
    {
        var remedy = origin switch
        {
            SyncPart => " Check the sync's destination.",
            _ when job.Syncs.Count > 0 => " Try --from sync.",
            _ => "",
        };
        return new BackupException($"{job.PlaceOf(origin)} holds no backup of {job.Name}.{remedy}");
    }

    /// <summary>A backup that was made under another host name has that name after its id.</summary>
    public static bool LacksNewest(IReadOnlyList<RestorePoint> points, JobState state) =>
        state.NewestBackup is { } id && !points.Any(point => point.Id == id || point.Id.Split('@')[0] == id);

    private static bool HasSentFiles(Job job, SyncPart sync, JobState state)
    {
        // The copy of sources without files may itself be empty.
        var heldData = state.Of(sync).HeldData;
        var hadFiles = job.Backup is not null || heldData.ContainsValue(true) || (heldData.IsEmpty && !job.AllowEmpty);
        return state.LastSuccess(sync) is not null && hadFiles;
    }
}

/// <summary>A store or a copy that held backups is gone or empty.</summary>
internal sealed class LostBackupsException(string message) : BackupException(message);
