using System.Net.Sockets;
using Renci.SshNet;
using Renci.SshNet.Common;
using Renci.SshNet.Sftp;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Sftp;

/// <summary>A folder on an SFTP server.</summary>
/// <param name="mode">What to make of each file's mode.</param>
internal sealed class SftpStore(SftpClient client, SshHost host, string root, string? mode)
    : FolderStore(root.StartsWith('/') ? root : Path.Join(client.WorkingDirectory, root))
{
    // By path. Given a path, the library would delete or replace what such a link leads to.
    private readonly Dictionary<string, ISftpFile> _links = [];

    protected override async Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(string folder, CancellationToken cancel)
    {
        var entries = new List<(StoredFile, bool)>();
        await RequestAsync("list", folder, async () =>
        {
            try
            {
                await foreach (var entry in client.ListDirectoryAsync(folder, cancel).Where(entry => entry.Name is not ("." or "..")))
                {
                    entries.Add((new StoredFile(entry.Name, entry.Length, entry.LastWriteTimeUtc), entry.IsDirectory));
                    if (entry.IsSymbolicLink)
                    {
                        _links[Path.Join(folder, entry.Name)] = entry;
                    }
                }
            }
            catch (SftpPathNotFoundException)
            {
                // Then it holds nothing.
            }
        });
        return entries;
    }

    protected override Task CreateFolderAsync(string folder, CancellationToken cancel) => RequestAsync("create", folder, async () =>
    {
        if (!await client.ExistsAsync(folder, cancel))
        {
            await CreateFolderAsync(Path.GetDirectoryName(folder)!, cancel);
            await client.CreateDirectoryAsync(folder, cancel);

            // A file gets its mode only when it is whole, and lies here until then.
            if (Path.GetFileName(folder) == Store.MetadataFolder)
            {
                ChangeMode(folder, "0700");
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
        Pumps.ConnectAsync(write, (content, token) => RequestAsync("write", file, () => UploadAsync(content, file, token)), cancel);

    protected override Task ReadFileAsync(string file, Pump read, CancellationToken cancel) => RequestAsync("read", file, async () =>
    {
        await using var content = await client.OpenAsync(file, FileMode.Open, FileAccess.Read, cancel);
        await read(content, cancel);
    });

    protected override Task RenameAsync(string from, string to, CancellationToken cancel) => RequestAsync("write", to, async () =>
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
        "delete", file, () => _links.Remove(file, out var link) ? link.DeleteAsync(cancel) : client.DeleteFileAsync(file, cancel));

    /// <summary>On a link that has stalled, the library blocks in a write that nothing ends.</summary>
    private async Task UploadAsync(Stream content, string file, CancellationToken cancel)
    {
        var headway = 0L;
        var progress = new Progress<UploadFileProgressReport>(_ => Interlocked.Increment(ref headway));
        var upload = Task.Run(() => client.UploadFileAsync(content, file, progress, cancel), cancel);
        while (!upload.IsCompleted)
        {
            var before = Interlocked.Read(ref headway);
            await upload.WaitAsync(SftpLogin.TimeToAnswer, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            cancel.ThrowIfCancellationRequested();
            if (!upload.IsCompleted && Interlocked.Read(ref headway) == before)
            {
                throw new SshOperationTimeoutException("the link has stalled.");
            }
        }

        await upload;
        if (mode is not null)
        {
            ChangeMode(file, mode);
        }
    }

    private void ChangeMode(string path, string change)
    {
        var attributes = client.GetAttributes(path);
        bool[] bits =
        [
            attributes.OwnerCanRead, attributes.OwnerCanWrite, attributes.OwnerCanExecute, attributes.GroupCanRead,
            attributes.GroupCanWrite,
            attributes.GroupCanExecute, attributes.OthersCanRead, attributes.OthersCanWrite, attributes.OthersCanExecute,
        ];
        var wanted = ModeChange.Apply(change, bits.Aggregate(0u, (number, bit) => (number << 1) | (bit ? 1u : 0)))!.Value;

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
