using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Repositories;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Repositories;

/// <summary>How much of a repository a piece of work reads.</summary>
public enum ReadExtent
{
    /// <summary>Only the list of snapshots.</summary>
    List,

    /// <summary>Some files of a snapshot.</summary>
    Part,

    /// <summary>Whole sources, or every snapshot.</summary>
    All,
}

/// <summary>
/// The files of a store, as a mirror holds them, for one piece of work. Nothing here writes to the mirror.
/// Reading a file that is missing or damaged throws an error with <see cref="BackupException.IsDamage"/>.
/// </summary>
public sealed class StoreCopy : IDisposable
{
    private readonly IReadableMirror _mirror;
    private readonly RestorePoint _version;
    private readonly StepContext _step;
    private readonly Lazy<string> _folder;
    private readonly FetchedFiles _cache;
    private long _bytesRead;

    /// <param name="newFolder">Creates the folder for what is fetched.</param>
    internal StoreCopy(
        IReadableMirror mirror, RestorePoint version, IEnumerable<StoredFile> files, Func<string> newFolder,
        StepContext step)
    {
        _mirror = mirror;
        _version = version;
        _step = step;
        _folder = new Lazy<string>(newFolder);
        _cache = new FetchedFiles(async (path, cancel) => Path.Join(await FetchAsync([path], cancel), path));
        Sizes = files.ToDictionary(file => file.Path, file => file.Size);
    }

    /// <summary>The size of each file, by its path in the store.</summary>
    public IReadOnlyDictionary<string, long> Sizes { get; }

    /// <summary>What messages call the mirror.</summary>
    public string Place { get; internal init; } = "";

    public ReadExtent Extent { get; internal init; }

    /// <summary>The mirror's folder, if the files lie on this machine just as they do in the store.</summary>
    public string? LocalDirectory { get; internal init; }

    /// <summary>The folders that the work unpacks into.</summary>
    internal IReadOnlyList<string> Targets { get; init; } = [];

    /// <summary>Copies a file, or a part of it, to a stream. Several calls may run at once.</summary>
    /// <param name="length">Null for the rest of the file.</param>
    public async Task ReadAsync(string path, long offset, long? length, Stream output, CancellationToken cancel)
    {
        var size = SizeOf(path);
        if (offset + (length ?? 0) > size)
        {
            throw Damage($"{path} in {Place} is cut short");
        }

        if (!await _mirror.TryReadRangeAsync(path, offset, length ?? size - offset, WriteAsync, cancel))
        {
            await using var file = await _cache.OpenAsync(path, cancel);
            file.Position = offset;
            await StreamParts.ReadAsync(file, length ?? file.Length - offset, WriteAsync, cancel);
        }

        ValueTask WriteAsync(ReadOnlyMemory<byte> part, CancellationToken token)
        {
            _step.Progress("fetching", Interlocked.Add(ref _bytesRead, part.Length));
            return output.WriteAsync(part, token);
        }
    }

    /// <summary>Downloads files, unless an earlier call has. Only one call may run at a time.</summary>
    /// <returns>The temporary folder in which the downloads of all calls lie as in the store.</returns>
    public async Task<string> FetchAsync(IEnumerable<string> paths, CancellationToken cancel)
    {
        var folder = Disk.CreatePrivateDirectory(Path.Join(_folder.Value, "store"));
        var wanted = paths.Where(path => !File.Exists(Path.Join(folder, path))).ToList();
        if (wanted.Find(path => !Sizes.ContainsKey(path)) is { } missing)
        {
            throw Missing(missing);
        }

        if (wanted.Count == 0)
        {
            return folder;
        }

        // A mirror fetches only into an empty folder.
        var arrivals = Disk.CreatePrivateDirectory(Path.Join(_folder.Value, "arrivals"));
        try
        {
            await _mirror.FetchAsync(_version, new Extraction(wanted, arrivals), cancel);
            foreach (var path in wanted)
            {
                var place = RawPath.From(Path.Join(folder, path));
                FileTree.CreateDirectory(place.Parent());
                FileTree.Move(RawPath.From(Path.Join(arrivals, path)), place);
            }
        }
        finally
        {
            FileTree.Delete(arrivals);
        }

        return folder;
    }

    /// <summary>Whether a tool, wherever it runs for this work, reaches a server on vbackup's own loopback.</summary>
    public Task<bool> SharesLoopbackWithAsync(Tool tool, CancellationToken cancel) =>
        HelperNetwork.IsOursAsync(tool, Targets, _step.Tools, cancel);

    /// <summary>Removes the downloads.</summary>
    public void Dispose()
    {
        _cache.Dispose();
        if (_folder.IsValueCreated)
        {
            FileTree.Delete(_folder.Value);
        }
    }

    internal static BackupException Damage(string problem) =>
        new($"{problem}. Choose another backup or copy, with --backup or --from.") { IsDamage = true };

    private long SizeOf(string path) => Sizes.TryGetValue(path, out var size) ? size : throw Missing(path);

    private BackupException Missing(string path) => Damage($"{path} is missing in {Place}");
}
