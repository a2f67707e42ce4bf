using VBackup.Core.Files;
using VBackup.Core.Platform.Tables;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Lets the names that an archive has for its frames share one file at the destination. One name leads: it is sent,
/// and the entries of the others follow its entry. The file is never renamed, and is deleted with its last entry.
/// </summary>
internal sealed class SharedArchives(Mirror mirror)
{
    // By the path of the leader.
    private readonly Dictionary<string, List<Follower>> _followers = [];

    /// <summary>Takes the names that need no file of their own out of the changed files.</summary>
    /// <param name="archives">The names of each archive. The first gets the file, unless another has one.</param>
    public void Plan(IReadOnlyList<IReadOnlyList<string>> archives, LocalTable local, PathSet changed)
    {
        foreach (var names in archives)
        {
            var entries = names.Select(name => local.GetValueOrDefault(RawPath.From(name).Bytes)?.Entry)
                .OfType<MirrorEntry>()
                .Where(entry => entry.Status.IsFile)
                .OrderBy(entry => changed.Contains(entry.Path))
                .ThenBy(entry => StoredNameOf(entry) is null)
                .ToList();
            if (entries is [var leader, .. var others])
            {
                Share(leader, others, changed);
            }
        }

        AddRemainingSharers(changed);
    }

    /// <summary>Puts an entry into the index, and gives the names that follow it the same file.</summary>
    public void Enter(MirrorEntry leader)
    {
        mirror.Entries[leader.Path] = leader;
        foreach (var (entry, _) in _followers.GetValueOrDefault(leader.Path) ?? [])
        {
            mirror.Entries[entry.Path] = entry with
            {
                StoredAs = null,
                SameAs = leader.StoredName == MirrorNames.Stored(entry.Path) ? null : leader.StoredName,
                Sha256 = leader.Sha256,
                StoredSize = leader.StoredSize,
                Pending = leader.Pending,
                Damaged = leader.Damaged,
            };
        }
    }

    /// <summary>Gives the followers of a file that could not be sent the entries that they had before.</summary>
    public void Revert(string leader)
    {
        foreach (var (entry, before) in _followers.GetValueOrDefault(leader) ?? [])
        {
            if (before is null)
            {
                mirror.Entries.Remove(entry.Path);
            }
            else
            {
                mirror.Entries[entry.Path] = before;
            }
        }
    }

    private void Share(MirrorEntry leader, List<MirrorEntry> others, PathSet changed)
    {
        foreach (var entry in others.Where(entry => changed.Contains(entry.Path) && entry.Size == leader.Size))
        {
            // A name that has a file of its own, as vbackup 3.0.0 sent one for each, keeps that file.
            if (StoredNameOf(entry) is not { } name || name == StoredNameOf(leader))
            {
                changed.Remove(entry.Path);
                AddFollower(leader.Path, entry);
            }
        }

        if (!changed.Contains(leader.Path))
        {
            Enter(mirror.Entries[leader.Path]);
        }
    }

    /// <summary>A shared file that is sent again is new for all its names, even those that the store lacks.</summary>
    private void AddRemainingSharers(PathSet changed)
    {
        var sharedNames = mirror.Entries.Values.Select(entry => entry.SameAs).OfType<string>().ToHashSet();
        var files = mirror.Entries.Values.Where(entry => sharedNames.Contains(entry.StoredName));
        foreach (var sharers in sharedNames.Count == 0 ? [] : files.GroupBy(entry => entry.StoredName))
        {
            foreach (var leader in sharers.Select(entry => entry.Path).Where(changed.Contains))
            {
                var known = _followers.GetValueOrDefault(leader)?.ConvertAll(follower => follower.Entry.Path) ?? [];
                foreach (var entry in sharers.ExceptBy([leader, .. known], entry => entry.Path))
                {
                    AddFollower(leader, entry);
                }
            }
        }
    }

    private void AddFollower(string leader, MirrorEntry entry)
    {
        _followers.TryAdd(leader, []);
        _followers[leader].Add(new Follower(entry, mirror.Entries.GetValueOrDefault(entry.Path)));
    }

    /// <summary>The name of the file that the destination has for an entry of the store, if it has one.</summary>
    private string? StoredNameOf(MirrorEntry entry) =>
        mirror.FileOf(mirror.Entries.GetValueOrDefault(entry.Path) ?? entry)?.Path;

    private sealed record Follower(MirrorEntry Entry, MirrorEntry? Before);
}
