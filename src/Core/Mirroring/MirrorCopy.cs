using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Mirroring;

/// <summary>Reads a mirror back, with the folders, symlinks, owners, modes and times that its index holds.</summary>
/// <param name="restoredMode">Changes the permissions that a file gets.</param>
internal sealed class MirrorCopy(Mirror mirror, Func<uint, uint> restoredMode, StepContext step) : IMirrorCopy
{
    private Task? _loading;

    /// <summary>The one state that a mirror has.</summary>
    public static RestorePoint Version(DateTimeOffset time) => new("mirror", time, Size: null);

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel)
    {
        var entries = await EntriesAsync(cancel);
        return entries.Count == 0 ? []
            : [Version(mirror.HasIndex ? mirror.Files[mirror.IndexName].Modified : entries.Max(entry => entry.Status.Modified))];
    }

    public async Task<IReadOnlyList<StoredFile>> ListTopAsync(CancellationToken cancel) =>
    [
        .. (await EntriesAsync(cancel)).Where(entry => mirror.FileOf(entry) is not null)
            .Select(entry => new StoredFile(new RawPath(entry.Path).ToString().Split('/')[0], entry.Size, entry.Status.Modified))
            .DistinctBy(file => file.Path),
    ];

    public async Task FetchAsync(RestorePoint version, Extraction extraction, CancellationToken cancel)
    {
        var (files, root) = (step.Files.Of(extraction.Directory), RawPath.From(extraction.Directory));
        var entries = Arrived(Select(await EntriesAsync(cancel), extraction.Members));
        if (!mirror.HasIndex)
        {
            step.Warn($"{mirror.Place} has no index, so owners, modes, symlinks and empty folders are not restored");
        }

        // Folders first and symlinks last, so that nothing is written through a link.
        var folders = entries.Select(entry => entry.Status.IsDirectory ? new RawPath(entry.Path) : new RawPath(entry.Path).Parent());
        folders.Distinct().ToList().ForEach(folder => files.CreateDirectory(root / folder));

        var total = entries.Sum(entry => entry.Size);
        var meter = new Meter(null, bytes => step.Progress("fetching", bytes, total));
        foreach (var entry in entries.Where(entry => entry.Status.IsFile))
        {
            if (await ReadAsync(
                entry, (plain, token) => files.WriteAsync(root / new RawPath(entry.Path), plain.CopyToAsync, token), meter, cancel)
                is { } damage)
            {
                throw new BackupException($"{damage}. Restore the rest with --path, or use another copy with --from.");
            }
        }

        entries.FindAll(entry => entry.Status.IsLink)
            .ForEach(link => files.CreateLink(root / new RawPath(link.Path), new RawPath(link.Target!)));
        foreach (var entry in entries.OrderByDescending(entry => entry.Path, StringComparer.Ordinal))
        {
            var status = entry.Status.IsFile ? entry.Status.WithPermissions(restoredMode(entry.Status.Permissions)) : entry.Status;
            files.Apply(new FileMetadata(status), root / new RawPath(entry.Path));
        }
    }

    public async Task<string> VerifyAsync(CancellationToken cancel)
    {
        var files = Arrived(await EntriesAsync(cancel)).FindAll(entry => entry.Status.IsFile);
        var total = files.Sum(entry => entry.Size);
        var meter = new Meter(null, bytes => step.Progress("verifying", bytes, total));
        foreach (var entry in files)
        {
            if (await ReadAsync(entry, (plain, token) => plain.CopyToAsync(Stream.Null, token), meter, cancel) is { } damage)
            {
                step.Fail(damage);
            }
        }

        if (!mirror.HasIndex)
        {
            step.Warn($"{mirror.Place} has no index, so there are no checksums to compare with");
        }

        return $"read back {Words.Count(files.Count, "file")} ({Words.Size(meter.Bytes)})";
    }

    public ValueTask DisposeAsync() => mirror.DisposeAsync();

    /// <summary>The members, all within them, and the folders that lead to them.</summary>
    private static List<MirrorEntry> Select(List<MirrorEntry> entries, IReadOnlyList<string> members)
    {
        if (members.Contains(""))
        {
            return entries;
        }

        var wanted = members.Select(member => RawPath.From(member).Bytes).ToList();
        return wanted.Find(member => !entries.Exists(entry => Paths.Below(member, entry.Path) is not null)) is { } missing
            ? throw Extraction.Missing(new RawPath(missing).ToString())
            : entries.FindAll(entry => entry.Path.Length > 0 && wanted.Exists(member => Paths.Overlap(member, entry.Path)));
    }

    private List<MirrorEntry> Arrived(List<MirrorEntry> entries)
    {
        var arrived = entries.FindAll(entry => entry.Pending != true || mirror.FileOf(entry) is not null);
        if (entries.Exists(entry => entry.Pending == true))
        {
            step.Warn(
                $"the last sync to {mirror.Place} did not finish: some files may be older, "
                + $"and {entries.Count - arrived.Count} are not there");
        }

        return arrived;
    }

    /// <returns>What is wrong with the file, if anything.</returns>
    private async Task<string?> ReadAsync(MirrorEntry entry, Pump read, Meter meter, CancellationToken cancel)
    {
        if (mirror.FileOf(entry) is null)
        {
            return $"{mirror.NameOf(entry)} is missing in {mirror.Place}";
        }

        try
        {
            await mirror.ReceiveAsync(entry, read, meter, cancel);
            return null;
        }
        catch (InvalidDataException error)
        {
            return $"{mirror.NameOf(entry)} in {mirror.Place} cannot be used: {error.Message}";
        }
    }

    private async Task<List<MirrorEntry>> EntriesAsync(CancellationToken cancel)
    {
        await (_loading ??= mirror.LoadAsync(incoming: null, cancel));
        return [.. mirror.Entries.Values];
    }
}
