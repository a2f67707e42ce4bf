using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>Finds the file system that a path lies in, for one step.</summary>
/// <param name="writable">Whether volumes are mounted for writing.</param>
internal sealed class FileSystemResolver(ToolRunner tools, bool writable) : IAsyncDisposable
{
    private readonly Dictionary<string, HelperFileSystem> _volumes = [];

    public IFileSystem Of(RawPath path) => Of(path.ToString());

    public IFileSystem Of(string path)
    {
        if (VolumePath.NameIn(path) is not { } volume)
        {
            return HostFileSystem.Instance;
        }

        if (!_volumes.TryGetValue(volume, out var files))
        {
            files = new HelperFileSystem(tools, new Mount(VolumePath.Of(volume), writable));
            _volumes[volume] = files;
        }

        return files;
    }

    /// <summary>
    /// Removes the step's helper containers, which keep their volumes in use. The step cannot start another.
    /// </summary>
    public async Task RemoveHelpersAsync()
    {
        await DisposeAsync();
        await tools.Launcher.DisposeAsync();
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var files in _volumes.Values)
        {
            await files.DisposeAsync();
        }

        _volumes.Clear();
    }
}
