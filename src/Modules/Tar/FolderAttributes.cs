using System.Formats.Tar;
using VBackup.Core.Contracts;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Tar;

/// <summary>
/// A folder's owner, mode, time, ACLs and extended attributes, as a tar of one entry.
/// In a helper, only tar can read and set all of these.
/// </summary>
internal sealed record FolderAttributes(byte[] Entry)
{
    public static async Task<FolderAttributes> ReadAsync(string folder, StepContext step, CancellationToken cancel)
    {
        using var entry = new MemoryStream();
        var call = GnuTar.Call(
            "--create", "--file=-", "--format=posix", "--no-recursion", $"--directory={folder}", ".");
        await step.Tools.RunAsync(
            call.Writing(folder) with { Output = (tar, token) => tar.CopyToAsync(entry, token) }, cancel);
        return new FolderAttributes(entry.ToArray());
    }

    /// <summary>
    /// Resets a folder's attributes, so that what is unpacked there inherits no default ACL of the volume.
    /// </summary>
    public static async Task ClearAsync(string folder, StepContext step, CancellationToken cancel)
    {
        using var entry = new MemoryStream();
        await using (var tar = new TarWriter(entry, leaveOpen: true))
        {
            await tar.WriteEntryAsync(
                new PaxTarEntry(TarEntryType.Directory, "./") { Mode = Disk.PrivateDirectory }, cancel);
        }

        await new FolderAttributes(entry.ToArray()).ApplyAsync(folder, step, cancel);
    }

    public Task ApplyAsync(string folder, StepContext step, CancellationToken cancel)
    {
        var call = GnuTar.Call(
            "--extract", "--file=-", "--preserve-permissions", "--warning=no-timestamp", $"--directory={folder}");
        return step.Tools.RunAsync(
            call.Writing(folder) with { Input = (tar, token) => tar.WriteAsync(Entry, token).AsTask() }, cancel);
    }
}
