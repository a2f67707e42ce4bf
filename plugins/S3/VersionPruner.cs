using System.Net;
using Amazon.S3;
using VBackup.Core;
using VBackup.Core.Contracts;

namespace VBackup.Plugins.S3;

/// <summary>
/// In a versioned bucket, deleting or replacing an object only hides it. This frees the versions that the job's own
/// syncs have hidden, except those that are locked or that a lifecycle rule takes care of.
/// A sync announces each change in its index first, so the old versions of the index tell who has hidden a version.
/// </summary>
/// <param name="index">The path of the job's index.</param>
/// <param name="announcedIn">Given an index, returns the paths that a sync was about to replace or delete.</param>
internal sealed class VersionPruner(
    VersionedBucket bucket, S3Options options, string index, Func<byte[], IReadOnlySet<string>> announcedIn,
    StepContext step)
{
    // Servers give times in whole seconds, and from the clocks of several machines.
    private static readonly TimeSpan Tolerance = TimeSpan.FromSeconds(2);

    private readonly HashSet<ObjectVersion> _freed = [];
    private readonly List<ObjectVersion> _locked = [];
    private long _freedBytes;

    public async Task RunAsync(CancellationToken cancel)
    {
        if (!await bucket.IsVersionedAsync(index, cancel))
        {
            return;
        }

        try
        {
            var isExpiring = await bucket.ExpiringPathsAsync(cancel);
            if (!isExpiring(""))
            {
                await FreeAsync(isExpiring, cancel);
            }
        }
        catch (AmazonS3Exception error) when (error.StatusCode is HttpStatusCode.Forbidden)
        {
            step.Warn(
                $"{options.Place} keeps deleted and replaced files as old versions, and the key may not free them, "
                + "so the bucket keeps growing. Allow the key s3:GetLifecycleConfiguration. Then either add a "
                + "lifecycle rule that expires old versions, or also allow s3:ListBucketVersions, s3:GetObjectVersion, "
                + "s3:GetObjectRetention and s3:DeleteObjectVersion");
        }
    }

    private static bool IsMetadata(ObjectVersion version) =>
        version.Path.StartsWith($"{Store.MetadataFolder}/", StringComparison.Ordinal);

    /// <summary>
    /// The versions of the index that a later one has replaced. No sync deletes the index, so a version behind a delete
    /// marker describes a copy that someone else has deleted, and may want back.
    /// </summary>
    private static IEnumerable<ObjectVersion> Rewritten(List<ObjectVersion> indexes) =>
        indexes.Zip(indexes.Skip(1))
            .Where(pair => !pair.First.IsDeleteMarker && !pair.Second.IsDeleteMarker)
            .Select(pair => pair.First);

    private async Task FreeAsync(Predicate<string> isExpiring, CancellationToken cancel)
    {
        step.Progress("freeing old versions");
        var histories = await bucket.HistoriesAsync(start: "", cancel);
        var indexes = histories.Find(history => history[0].Path == index) ?? [];
        histories.RemoveAll(history => history == indexes || isExpiring(history[0].Path));
        var old = histories.SelectMany(history => history)
            .Where(version => version is { IsDeleteMarker: false, Replaced: not null })
            .ToList();
        _locked.AddRange(old.Where(IsLockedByJob));
        var own = await HiddenByJobAsync([.. old.Except(_locked)], indexes, cancel);
        await DeleteAsync(own.Where(version => !IsMetadata(version)), cancel);
        await DeleteAsync(UnlessNeededForLocked(own.Where(IsMetadata)), cancel);

        // A delete marker goes only once it hides nothing, or an older version would come back.
        var idleMarkers = histories.Where(history => history.Exists(_freed.Contains))
            .SelectMany(history => history.TakeWhile(version => version.IsDeleteMarker || _freed.Contains(version)))
            .Where(version => version.IsDeleteMarker);
        await DeleteAsync(idleMarkers, cancel);

        // The indexes go last, so that the next sync can go on if this one is cut off.
        if (!isExpiring(index))
        {
            await DeleteAsync(UnlessNeededForLocked(Rewritten(indexes)), cancel);
        }

        step.Log.Information(
            "old versions in {Place:l}: {Freed:l} freed, {Locked:l} still locked",
            options.Place,
            Words.Size(_freedBytes),
            Words.Size(_locked.Sum(version => version.Size)));
    }

    /// <summary>Whether the lock that <c>object_lock</c> gives still holds. Knowing that spares two requests.</summary>
    private bool IsLockedByJob(ObjectVersion version) =>
        !IsMetadata(version) && version.Created + options.ObjectLock?.Retain > step.Clock.GetUtcNow().UtcDateTime;

    /// <summary>
    /// Leaves out the indexes and manifests from the time of a locked file. They are needed to restore that file, and
    /// to know it as the job's once its lock ends.
    /// </summary>
    private IEnumerable<ObjectVersion> UnlessNeededForLocked(IEnumerable<ObjectVersion> metadata)
    {
        var oldest = _locked.Min(version => (DateTime?)version.Created) ?? DateTime.MaxValue;
        return metadata.Where(version => version.Replaced < oldest - Tolerance);
    }

    /// <summary>Selects the versions whose replacement or deletion the index of that moment had announced.</summary>
    private async Task<HashSet<ObjectVersion>> HiddenByJobAsync(
        List<ObjectVersion> old, List<ObjectVersion> indexes, CancellationToken cancel)
    {
        var own = new HashSet<ObjectVersion>();
        foreach (var state in indexes.Where(version => version is { IsDeleteMarker: false, Size: > 0 }))
        {
            var from = state.Created - Tolerance;
            var until = state.Replaced + Tolerance ?? DateTime.MaxValue;

            // An index from before a version announces its upload, and not its end.
            var hiddenMeanwhile = old.FindAll(
                version => version.Created <= state.Created && version.Replaced >= from && version.Replaced <= until);
            if (!hiddenMeanwhile.TrueForAll(own.Contains))
            {
                step.Progress("freeing old versions");
                var announced = announcedIn(await bucket.ReadAsync(state, cancel));
                own.UnionWith(hiddenMeanwhile.Where(version => announced.Contains(version.Path)));
            }
        }

        return own;
    }

    private async Task DeleteAsync(IEnumerable<ObjectVersion> versions, CancellationToken cancel)
    {
        foreach (var version in versions.ToList())
        {
            step.Progress("freeing old versions", _freedBytes);
            if (await bucket.TryDeleteAsync(version, cancel))
            {
                _freed.Add(version);
                _freedBytes += version.Size;
            }
            else
            {
                _locked.Add(version);
            }
        }
    }
}
