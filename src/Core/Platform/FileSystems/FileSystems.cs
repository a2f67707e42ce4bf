using VBackup.Core.Files.Helper;
using VBackup.Core.Tools;

namespace VBackup.Core.Files;

/// <summary>Finds the file system that a path lies in, for one step.</summary>
/// <param name="writable">Whether volumes are mounted for writing.</param>
internal sealed class FileSystems(ToolRunner tools, bool writable) : IAsyncDisposable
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
            _volumes[volume] = files = new HelperFileSystem(tools, new Mount(VolumePath.Of(volume), writable));
        }

        return files;
    }

    /// <summary>Removes the step's helper containers, which keep their volumes in use. The step cannot start another.</summary>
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
