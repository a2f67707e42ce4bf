using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// A file at the top of a copy that names what the copy lacks, a path on each line. It lies in the copy, so that a
/// restore on any machine knows that it is incomplete. A complete copy has no such file.
/// </summary>
internal static class UnsentList
{
    public const string Name = ".vbackup-unsent";

    /// <summary>Writes the list, or deletes it if there is nothing to name.</summary>
    public static async Task WriteAsync(RsyncCopy copy, List<RawPath> unsent, CancellationToken cancel)
    {
        var folder = copy.Step.Scratch.NewDirectory("unsent");
        if (unsent.Count > 0)
        {
            var lines = unsent.Select(path => $"{path}".ReplaceLineEndings("?"));
            await File.WriteAllLinesAsync(Path.Join(folder, Name), lines, cancel);
            File.SetUnixFileMode(Path.Join(folder, Name), UnixFileMode.UserRead | UnixFileMode.UserWrite);
        }

        string[] paths = [folder + "/", copy.Options.Remote(copy.Folder) + "/."];
        try
        {
            await copy.Link.SendAsync(["--checksum", .. RsyncArguments.DeletingOnly($"/{Name}"), .. paths], [], cancel);
        }
        catch (ToolException error) when (RsyncLink.LacksDestination(error))
        {
            // Nothing was sent, so there is no copy that a restore could take for complete.
        }
    }

    public static async Task<string[]> ReadAsync(RsyncCopy copy, CancellationToken cancel)
    {
        var folder = copy.Step.Scratch.NewDirectory("unsent");
        await copy.Link.TransferAsync(
            [copy.Link.From(copy.Folder) + Name, folder + "/"], [new Mount(folder, Writable: true)], cancel);
        return await File.ReadAllLinesAsync(Path.Join(folder, Name), cancel);
    }
}
