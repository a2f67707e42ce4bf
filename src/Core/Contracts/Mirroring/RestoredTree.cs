using VBackup.Core.Contracts.Backups;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Builds a mirror's entries in a directory. Folders are created first and symlinks last, so that nothing is written
/// through a link.
/// </summary>
/// <param name="restoredMode">Changes the permissions that a file gets.</param>
internal sealed class RestoredTree(Extraction extraction, Func<uint, uint> restoredMode, StepContext step)
{
    private readonly IFileSystem _files = step.Files.Of(extraction.Directory);
    private readonly RawPath _root = RawPath.From(extraction.Directory);
    private readonly Dictionary<MirrorEntry, RawPath> _linkTargets = [];
    private NameCheck? _names;
    private bool _isIncomplete;

    /// <summary>Creates the folders. Throws if the disk cannot hold the names of the entries.</summary>
    public void Begin(IEnumerable<MirrorEntry> entries)
    {
        _names = NameCheck.IfNeeded(extraction, step);
        if (_names is not null)
        {
            foreach (var entry in entries)
            {
                _names.Expect(new RawPath(entry.Path));
            }

            _names.RequireAccepted();
        }

        var folders = entries.Select(
            entry => entry.Status.IsDirectory ? new RawPath(entry.Path) : new RawPath(entry.Path).Parent());
        foreach (var folder in folders.Distinct())
        {
            _files.CreateDirectory(_root / folder);
        }
    }

    public Task WriteAsync(MirrorEntry entry, Stream content, CancellationToken cancel)
    {
        return _files.WriteAsync(At(entry), CopyAsync, cancel);

        // Handing the write to another thread would take longer than a small file does.
        async Task CopyAsync(Stream output, CancellationToken token)
        {
            if (content is MemoryStream small && output is FileStream)
            {
                small.CopyTo(output);
            }
            else
            {
                await content.CopyToAsync(output, token);
            }
        }
    }

    /// <summary>Removes a file that has not arrived intact.</summary>
    public void Delete(MirrorEntry entry)
    {
        _files.Delete(At(entry));
        _isIncomplete = true;
    }

    /// <summary>Notes a file that has arrived intact, so that its other names can be linked to it.</summary>
    public void AddIntact(MirrorEntry entry)
    {
        if (entry is { HardLink: not null, Pending: null })
        {
            _linkTargets.TryAdd(Identity(entry), At(entry));
        }
    }

    /// <returns>False if the entry is no hard link to a restored file, and so has to be fetched.</returns>
    public bool TryLink(MirrorEntry entry)
    {
        if (entry.HardLink is null || !_linkTargets.TryGetValue(Identity(entry), out var existing))
        {
            return false;
        }

        try
        {
            _files.CreateHardLink(At(entry), existing);
            return true;
        }
        catch (IOException error)
        {
            step.Log.Debug("{Problem:l}", error.Message);
            step.Warn("the target refuses hard links, so those became separate files");
            return false;
        }
    }

    /// <summary>Creates the symlinks, and gives every entry its metadata.</summary>
    /// <param name="knowsAttributes">Whether an entry without attributes had none, and so must inherit none.</param>
    public void Finish(IEnumerable<MirrorEntry> entries, bool knowsAttributes)
    {
        foreach (var link in entries.Where(entry => entry.Status.IsLink))
        {
            _files.CreateLink(At(link), new RawPath(link.Target!));
        }

        // The disk is not to blame for a damaged file, which has been reported already.
        if (!_isIncomplete)
        {
            _names?.RequireUnpacked();
        }

        // A folder comes after what it holds, as its mode may lock that away.
        var folders = entries.Where(entry => entry.Status.IsDirectory)
            .OrderByDescending(entry => entry.Path, StringComparer.Ordinal);
        foreach (var entry in entries.Where(entry => !entry.Status.IsDirectory).Concat(folders))
        {
            var status = entry.Status.IsFile
                ? entry.Status.WithPermissions(restoredMode(entry.Status.Permissions))
                : entry.Status;
            var attributes = knowsAttributes
                ? (entry.Attributes ?? []).ToDictionary(item => new RawPath(item.Key), item => item.Value)
                : null;
            _files.Apply(new FileMetadata(status) { Attributes = attributes }, At(entry));
        }
    }

    /// <summary>
    /// What the names of one file have in common. It includes the times, because a name that was not sent again holds
    /// an older state than the others.
    /// </summary>
    private static MirrorEntry Identity(MirrorEntry entry) =>
        MirrorEntry.Of(new RawPath(entry.HardLink!), entry.Status) with { Changed = entry.Changed };

    private RawPath At(MirrorEntry entry) => _root / new RawPath(entry.Path);
}
