using System.Collections.Concurrent;
using System.Net.Http.Headers;
using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>The files at an rclone remote.</summary>
internal sealed class RcloneStore : IRangedStore
{
    private const int ParallelListings = 8;

    private readonly KnownPaths _known = new();
    private readonly RcloneClient _rclone;
    private readonly RcloneWriter _writer;
    private readonly StepContext _step;

    public RcloneStore(RcloneClient rclone, StepContext step)
    {
        _rclone = rclone;
        _step = step;
        _writer = new RcloneWriter(rclone, _known, step);
    }

    public async Task<IReadOnlyList<StoredFile>> ListAsync(Func<string, bool> matters, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        var parallel = new ParallelOptions { MaxDegreeOfParallelism = ParallelListings, CancellationToken = cancel };
        for (List<string> level = [""]; level.Count > 0;)
        {
            var found = new ConcurrentQueue<(StoredFile Entry, bool IsFolder)>();
            await Parallel.ForEachAsync(level, parallel, async (folder, token) =>
            {
                foreach (var (entry, isFolder) in await _rclone.ListAsync(folder, token) ?? [])
                {
                    var path = Path.Join(folder, entry.Path);
                    _known.Add(path, isFolder);
                    found.Enqueue((entry with { Path = path }, isFolder));
                }

                _step.KeepAlive();
            });
            files.AddRange(found.Where(item => !item.IsFolder).Select(item => item.Entry));
            level = [.. found.Where(item => item.IsFolder).Select(item => item.Entry.Path).Distinct().Where(matters)];
        }

        // Google Drive lets several files have one name.
        return [.. files.Select(file => file with { Path = _writer.NameOf(file.Path) }).DistinctBy(file => file.Path)];
    }

    public Task WriteAsync(string path, long expectedSize, Pump write, CancellationToken cancel) =>
        _writer.WriteAsync(path, expectedSize, write, cancel);

    public Task ReadAsync(string path, Pump read, CancellationToken cancel) => Pumps.ConnectAsync(
        (output, token) => _rclone.DownloadAsync(_writer.PlaceOf(path), range: null, output, token), read, cancel);

    public Task ReadRangeAsync(string path, long offset, long length, Pump read, CancellationToken cancel)
    {
        var range = new RangeHeaderValue(offset, offset + length - 1);
        return Pumps.ConnectAsync(
            (output, token) => _rclone.DownloadAsync(_writer.PlaceOf(path), range, output, token), read, cancel);
    }

    public async Task DeleteAsync(string path, CancellationToken cancel)
    {
        await DeleteFileAsync(_writer.PlaceOf(path), cancel);
        if (await _writer.IsBucketAsync(cancel))
        {
            return;
        }

        foreach (var folder in Paths.Above(path).TakeWhile(_known.MayBeEmpty))
        {
            try
            {
                await _rclone.DeleteFolderAsync(folder, cancel);
                _known.Remove(folder);
            }
            catch (RcloneException error)
            {
                // Someone else may have put a file there.
                _step.Log.Debug("{Problem:l}", error.Message);
            }
        }
    }

    public async Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel)
    {
        foreach (var (entry, isFolder) in await _rclone.ListAsync(Store.MetadataFolder, cancel) ?? [])
        {
            _known.Add($"{Store.MetadataFolder}/{entry.Path}", isFolder);
        }

        foreach (var leftover in paths.SelectMany(_writer.LeftoversOf).Where(_known.HasFile))
        {
            await DeleteFileAsync(leftover, cancel);
        }
    }

    public ValueTask DisposeAsync() => _rclone.DisposeAsync();

    private async Task DeleteFileAsync(string path, CancellationToken cancel)
    {
        await _rclone.DeleteAsync(path, cancel);
        _known.Remove(path);
    }
}
