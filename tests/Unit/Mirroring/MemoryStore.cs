using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;
using VBackup.Core.Tools;

namespace VBackup.Tests.Unit.Mirroring;

/// <summary>A destination in memory, whose link breaks after so many changes.</summary>
public sealed class MemoryStore : IFileStore
{
    public Dictionary<string, byte[]> Files { get; } = [];

    public int ChangesLeft { get; set; } = int.MaxValue;

    public Task<IReadOnlyList<StoredFile>> ListAsync(Func<string, bool> matters, CancellationToken cancel) =>
        Task.FromResult<IReadOnlyList<StoredFile>>([.. Files.Select(file => new StoredFile(file.Key, file.Value.Length, default))]);

    public async Task WriteAsync(string path, long expectedSize, Pump write, CancellationToken cancel)
    {
        using var content = new MemoryStream();
        await write(content, cancel);
        Change(() => Files[path] = content.ToArray());
    }

    public Task ReadAsync(string path, Pump read, CancellationToken cancel) => read(new MemoryStream(Files[path]), cancel);

    public Task DeleteAsync(string path, CancellationToken cancel)
    {
        Change(() => Assert.True(Files.Remove(path)));
        return Task.CompletedTask;
    }

    public Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel) => Task.CompletedTask;

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    /// <summary>The last change arrives, but its answer does not.</summary>
    private void Change(Action change)
    {
        change();
        if (ChangesLeft-- == 0)
        {
            throw new TimeoutException("the link broke");
        }
    }
}
