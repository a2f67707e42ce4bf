using System.Net.Sockets;
using Renci.SshNet;
using Renci.SshNet.Common;
using Renci.SshNet.Sftp;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;
using VBackup.Modules.Sync.Folders;

namespace VBackup.Modules.Sync.Sftp;

/// <summary>A folder on an SFTP server.</summary>
/// <param name="mode">The mode that the job sets for its files. With null, files and folders are private.</param>
internal sealed class SftpFolder(SftpClient client, SshHost host, string root, string? mode) : IFolder
{
    private const string PrivateFile = "0600";
    private const string PrivateFolder = "0700";

    private readonly SftpModes _modes = new(client);

    // The listed symlinks, by path. Given only a path, the library would delete or replace what a link leads to.
    private readonly Dictionary<string, ISftpFile> _links = [];

    // The listed files and folders that the group or others have access to.
    private readonly HashSet<string> _openToOthers = [];

    // The entries of the top folder and of the metadata folder.
    // Each job that shares the place has an index in the latter.
    private readonly HashSet<string> _topEntries = [];

    // The id of each folder's file system, by folder.
    private readonly Dictionary<string, ulong?> _fileSystems = [];

    public string Root { get; } = root.StartsWith('/') ? root : Path.Join(client.WorkingDirectory, root);

    public bool RefusesModes => _modes.WasRefused;

    public async Task MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel)
    {
        if (mode is not null)
        {
            return;
        }

        var own = paths.SelectMany(file => Paths.Above(file).Append(file));
        if (_topEntries.Count > 0 && _topEntries.IsSubsetOf(own.Select(At)))
        {
            CloseTopFolder();
        }

        foreach (var path in own.Where(path => _openToOthers.Remove(At(path))))
        {
            cancel.ThrowIfCancellationRequested();
            await RequestAsync("set the mode of", At(path), () =>
            {
                _modes.Change(At(path), "go=");
                return Task.CompletedTask;
            });
        }
    }

    public async Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(
        string folder, CancellationToken cancel)
    {
        var entries = new List<(StoredFile, bool)>();
        await RequestAsync("list", folder, async () =>
        {
            try
            {
                await foreach (var entry in client.ListDirectoryAsync(folder, cancel)
                    .Where(entry => entry.Name is not ("." or "..")))
                {
                    entries.Add((new StoredFile(entry.Name, entry.Length, entry.LastWriteTimeUtc), entry.IsDirectory));
                    if (folder == At("") || folder == At(Store.MetadataFolder))
                    {
                        _topEntries.Add(Path.Join(folder, entry.Name));
                    }

                    if (entry.IsSymbolicLink)
                    {
                        _links[Path.Join(folder, entry.Name)] = entry;
                    }
                    else if (entry.GroupCanRead || entry.GroupCanWrite || entry.OthersCanRead || entry.OthersCanWrite)
                    {
                        _openToOthers.Add(Path.Join(folder, entry.Name));
                    }
                }
            }
            catch (SftpPathNotFoundException)
            {
                // A folder that does not exist has no entries.
            }
        });
        return entries;
    }

    public async Task<long?> SizeOfAsync(string path, CancellationToken cancel)
    {
        long? size = null;
        await RequestAsync("look for", path, async () =>
        {
            try
            {
                size = (await client.GetAttributesAsync(path, cancel)).Size;
            }
            catch (SftpPathNotFoundException)
            {
                // Nothing has that name.
            }
        });
        return size;
    }

    public Task CreateFolderAsync(string folder, CancellationToken cancel) =>
        RequestAsync("create", folder, async () =>
        {
            await client.CreateDirectoryAsync(folder, cancel);

            // A file gets its mode only when it is whole,
            // so the metadata folder, where it lies until then, is always private.
            if (mode is null || Path.GetFileName(folder) == Store.MetadataFolder)
            {
                _modes.Change(folder, PrivateFolder);
            }
        });

    public async Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel)
    {
        if (_links.ContainsKey(folder))
        {
            return false;
        }

        try
        {
            await client.DeleteDirectoryAsync(folder, cancel);
            return true;
        }
        catch (SshException)
        {
            return false;
        }
    }

    public Task WriteFileAsync(string file, long offset, Pump write, CancellationToken cancel) => Pumps.ConnectAsync(
        write,
        (content, token) => RequestAsync("write", file, async () =>
        {
            await new SftpUpload(client, file).RunAsync(content, offset, token);
            _modes.Change(file, mode ?? PrivateFile);
        }),
        cancel);

    public Task ReadFileAsync(string file, Pump read, CancellationToken cancel) =>
        RequestAsync("read", file, async () =>
        {
            await using var content = await client.OpenAsync(file, FileMode.Open, FileAccess.Read, cancel);
            await read(content, cancel);
        });

    public Task RenameAsync(string from, string to, CancellationToken cancel) =>
        RequestAsync("write", to, async () =>
        {
            if (_links.ContainsKey(to))
            {
                await DeleteFileAsync(to, cancel);
            }

            try
            {
                client.RenameFile(from, to, isPosix: true);
            }
            catch (NotSupportedException)
            {
                // The protocol's own rename refuses a name that is taken.
                if (await client.ExistsAsync(to, cancel))
                {
                    await client.DeleteFileAsync(to, cancel);
                }

                await client.RenameFileAsync(from, to, cancel);
            }
        });

    public Task DeleteFileAsync(string file, CancellationToken cancel) => RequestAsync(
        "delete",
        file,
        () => _links.Remove(file, out var link) ? link.DeleteAsync(cancel) : client.DeleteFileAsync(file, cancel));

    public async Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel) =>
        Paths.Above(path).FirstOrDefault() is { } folder
        && await FileSystemOfAsync(At(folder), cancel) is { } inner
        && await FileSystemOfAsync(At(""), cancel) is { } outer
        && inner != outer;

    public bool IsRefusal(Exception error) => error.InnerException is SftpException;

    private string At(string path) => Path.Join(Root, path);

    /// <summary>The id of a folder's file system, or null if the server does not tell.</summary>
    private async Task<ulong?> FileSystemOfAsync(string folder, CancellationToken cancel)
    {
        if (!_fileSystems.TryGetValue(folder, out var id))
        {
            try
            {
                id = (await client.GetStatusAsync(folder, cancel)).Sid;
            }
            catch (Exception error) when (error is NotSupportedException or SshException)
            {
                // The request is an extension of OpenSSH. If the link is at fault, the next request fails too.
            }

            _fileSystems[folder] = id;
        }

        return id;
    }

    private void CloseTopFolder()
    {
        try
        {
            _modes.TryChange(At(""), "go=");
        }
        catch (Exception error) when (error is SshException or SocketException)
        {
            // The folder may be the administrator's, and shows no more than names.
            // If the link is at fault, the next request fails too.
        }
    }

    private async Task RequestAsync(string action, string path, Func<Task> request)
    {
        try
        {
            await request();
            Liveness.NoteProgress();
        }
        catch (Exception error) when (error is SshException or SocketException)
        {
            var cause = error.Message == "Failure" ? "the server refused. Is its disk full?" : error.Message;
            throw new BackupException($"cannot {action} {host.Place(path)}: {cause}", error);
        }
    }
}
