namespace VBackup.Core.Contracts.Repositories;

/// <summary>
/// Keeps the files that were last fetched from a mirror which gives only whole files. A tool asks for several parts of
/// a file in a row, and for some small files each time it starts.
/// </summary>
/// <param name="fetch">Downloads a file of the store, and returns where it lies.</param>
internal sealed class FetchedFiles(Func<string, CancellationToken, Task<string>> fetch) : IDisposable
{
    private const long MostBytes = 128 * 1024 * 1024;

    private readonly SemaphoreSlim _gate = new(1);
    private readonly OrderedDictionary<string, (string File, long Size)> _oldestFirst = [];
    private long _bytes;

    /// <summary>Opens a file of the store. It stays readable even if it is dropped for a newer file.</summary>
    public async Task<FileStream> OpenAsync(string path, CancellationToken cancel)
    {
        await _gate.WaitAsync(cancel);
        try
        {
            if (!_oldestFirst.TryGetValue(path, out var kept))
            {
                MakeRoom();
                var file = await fetch(path, cancel);
                kept = (file, new FileInfo(file).Length);
                _oldestFirst.Add(path, kept);
                _bytes += kept.Size;
            }

            return File.OpenRead(kept.File);
        }
        finally
        {
            _gate.Release();
        }
    }

    public void Dispose() => _gate.Dispose();

    private void MakeRoom()
    {
        while (_bytes > MostBytes)
        {
            var oldest = _oldestFirst.GetAt(0).Value;
            File.Delete(oldest.File);
            _oldestFirst.RemoveAt(0);
            _bytes -= oldest.Size;
        }
    }
}
