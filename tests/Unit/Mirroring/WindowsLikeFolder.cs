using VBackup.Core.Contracts;
using VBackup.Core.Tools;
using VBackup.Modules.Sync.Folders;
using VBackup.Modules.Sync.Local;

namespace VBackup.Tests.Unit.Mirroring;

/// <summary>
/// A folder that ignores letter case, drops dots at the end of a name, decomposes an accent, and refuses colons and long names.
/// Its link breaks after so many renames and deletions.
/// </summary>
internal sealed class WindowsLikeFolder(string root) : IFolder
{
    public const int LongestName = 100;

    /// <summary>The one writer of all such folders. Their tests run one after another.</summary>
    public static readonly Task<WriterConnection> Writer = Task.FromResult(WriterConnection.Open(program: null));

    private readonly LocalFolder _real = new(root, () => Writer);

    public int ChangesLeft { get; set; } = int.MaxValue;

    public string Root => root;

    public bool RefusesModes => false;

    public Task MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel) => Task.CompletedTask;

    public Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(string folder, CancellationToken cancel) =>
        _real.ListFolderAsync(Find(folder), cancel);

    public Task<long?> SizeOfAsync(string path, CancellationToken cancel) => _real.SizeOfAsync(Find(path), cancel);

    public Task CreateFolderAsync(string folder, CancellationToken cancel) => _real.CreateFolderAsync(Allowed(folder), cancel);

    public Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel) => _real.TryDeleteFolderAsync(Find(folder), cancel);

    public Task WriteFileAsync(string file, long offset, Pump write, CancellationToken cancel) =>
        _real.WriteFileAsync(Allowed(file), offset, write, cancel);

    public Task ReadFileAsync(string file, Pump read, CancellationToken cancel) => _real.ReadFileAsync(Find(file), read, cancel);

    public Task RenameAsync(string from, string to, CancellationToken cancel) => Count(_real.RenameAsync(Find(from), Allowed(to), cancel));

    public Task DeleteFileAsync(string file, CancellationToken cancel) => Count(_real.DeleteFileAsync(Find(file), cancel));

    public Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel) => Task.FromResult(false);

    public bool IsRefusal(Exception error) => _real.IsRefusal(error);

    private async Task Count(Task change)
    {
        await change;
        if (ChangesLeft-- == 0)
        {
            throw new TimeoutException("the link broke");
        }
    }

    private string Allowed(string path) => Path.GetFileName(path) is { Length: <= LongestName } name && !name.Contains(':')
        ? Find(path)
        : throw new IOException($"{path}: Invalid argument");

    private string Find(string path)
    {
        if (path.Length <= root.Length)
        {
            return path;
        }

        var folder = Find(Path.GetDirectoryName(path));
        var wanted = Path.Join(folder, Path.GetFileName(path).TrimEnd('.').Replace("\u00e9", "e\u0301"));
        var present = Directory.Exists(folder) ? Directory.GetFileSystemEntries(folder) : [];
        return present.FirstOrDefault(entry => entry.Equals(wanted, StringComparison.OrdinalIgnoreCase), wanted);
    }
}
