using System.Net.Sockets;
using Renci.SshNet;
using Renci.SshNet.Common;
using Renci.SshNet.Sftp;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Platform.Files;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Sftp;

/// <summary>A folder on an SFTP server.</summary>
/// <param name="mode">The mode that the job sets for its files. With null, files and folders are private.</param>
internal sealed class SftpStore(SftpClient client, SshHost host, string root, string? mode)
    : FolderStore(root.StartsWith('/') ? root : Path.Join(client.WorkingDirectory, root)), IPrivateStore
{
    private const string PrivateFile = "0600";
    private const string PrivateFolder = "0700";

    // The listed symlinks, by path. Given only a path, the library would delete or replace what a link leads to.
    private readonly Dictionary<string, ISftpFile> _links = [];

    // The listed files and folders that the group or others have access to.
    private readonly HashSet<string> _openToOthers = [];

    // The entries of the top folder and of the metadata folder.
    // Each job that shares the place has an index in the latter.
    private readonly HashSet<string> _topEntries = [];

    // The id of each folder's file system, by folder.
    private readonly Dictionary<string, ulong?> _fileSystems = [];

    public async Task<List<string>> MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel)
    {
        var refused = new List<string>();
        if (mode is not null)
        {
            return refused;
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
                try
                {
                    ChangeMode(At(path), "go=");
                }
                catch (SftpPermissionDeniedException)
                {
                    refused.Add(path);
                }

                return Task.CompletedTask;
            });
        }

        return refused;
    }

    protected override async Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(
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

    protected override Task CreateFolderAsync(string folder, CancellationToken cancel) =>
        RequestAsync("create", folder, async () =>
        {
            if (!await client.ExistsAsync(folder, cancel))
            {
                await CreateFolderAsync(Path.GetDirectoryName(folder)!, cancel);
                await client.CreateDirectoryAsync(folder, cancel);

                // A file gets its mode only when it is whole,
                // so the metadata folder, where it lies until then, is always private.
                if (mode is null || Path.GetFileName(folder) == Store.MetadataFolder)
                {
                    ChangeMode(folder, PrivateFolder);
                }
            }
        });

    protected override async Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel)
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

    protected override Task WriteFileAsync(string file, Pump write, CancellationToken cancel) =>
        Pumps.ConnectAsync(
            write, (content, token) => RequestAsync("write", file, () => UploadAsync(content, file, token)), cancel);

    protected override Task ReadFileAsync(string file, Pump read, CancellationToken cancel) =>
        RequestAsync("read", file, async () =>
        {
            await using var content = await client.OpenAsync(file, FileMode.Open, FileAccess.Read, cancel);
            await read(content, cancel);
        });

    protected override Task RenameAsync(string from, string to, CancellationToken cancel) =>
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

    protected override Task DeleteFileAsync(string file, CancellationToken cancel) => RequestAsync(
        "delete",
        file,
        () => _links.Remove(file, out var link) ? link.DeleteAsync(cancel) : client.DeleteFileAsync(file, cancel));

    protected override async Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel) =>
        Paths.Above(path).FirstOrDefault() is { } folder
        && await FileSystemOfAsync(At(folder), cancel) is { } inner
        && await FileSystemOfAsync(At(""), cancel) is { } outer
        && inner != outer;

    /// <summary>
    /// Uploads a file and watches for a stall. On a stalled link, the library blocks in a write that nothing ends.
    /// </summary>
    private async Task UploadAsync(Stream content, string file, CancellationToken cancel)
    {
        var progressReports = 0L;
        var progress = new Progress<UploadFileProgressReport>(_ => Interlocked.Increment(ref progressReports));
        var upload = Task.Run(() => client.UploadFileAsync(content, file, progress, cancel), cancel);
        while (!upload.IsCompleted)
        {
            var before = Interlocked.Read(ref progressReports);
            await upload.WaitAsync(SftpLogin.TimeToAnswer, cancel)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            cancel.ThrowIfCancellationRequested();
            if (!upload.IsCompleted && Interlocked.Read(ref progressReports) == before)
            {
                throw new SshOperationTimeoutException("the link has stalled.");
            }
        }

        await upload;
        ChangeMode(file, mode ?? PrivateFile);
    }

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
            ChangeMode(At(""), "go=");
        }
        catch (Exception error) when (error is SshException or SocketException)
        {
            // The folder may be the administrator's, and shows no more than names.
            // If the link is at fault, the next request fails too.
        }
    }

    private void ChangeMode(string path, string change)
    {
        var attributes = client.GetAttributes(path);
        bool[] bits =
        [
            attributes.OwnerCanRead, attributes.OwnerCanWrite, attributes.OwnerCanExecute,
            attributes.GroupCanRead, attributes.GroupCanWrite, attributes.GroupCanExecute,
            attributes.OthersCanRead, attributes.OthersCanWrite, attributes.OthersCanExecute,
        ];
        var wanted = ModeChange.Apply(
            change, bits.Aggregate(0u, (number, bit) => (number << 1) | (bit ? 1u : 0)))!.Value;

        // The library takes the octal digits as a decimal number.
        attributes.SetPermissions(short.Parse(Convert.ToString(wanted, 8)));
        client.SetAttributes(path, attributes);
    }

    private async Task RequestAsync(string action, string path, Func<Task> request)
    {
        try
        {
            await request();
        }
        catch (Exception error) when (error is SshException or SocketException)
        {
            var cause = error.Message == "Failure" ? "the server refused. Is its disk full?" : error.Message;
            throw new BackupException($"cannot {action} {host.Place(path)}: {cause}", error);
        }
    }
}
