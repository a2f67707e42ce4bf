using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// A helper container gets the network of its engine's host. That is not vbackup's network if the engine is rootless
/// or in a virtual machine, or if vbackup runs in a container itself.
/// </summary>
internal static class HelperNetwork
{
    private const string KernelId = "/proc/sys/kernel/random/boot_id";
    private const string NetworkId = "/proc/self/ns/net";

    /// <summary>Whether a tool that writes into these folders runs in the network of this process.</summary>
    public static async Task<bool> IsOursAsync(
        Tool tool, IEnumerable<string> folders, ToolRunner tools, CancellationToken cancel)
    {
        var call = new Tool("sh").Call("-c", $"cat {KernelId} && readlink {NetworkId}").Writing(folders) with
        {
            AlsoNeeds = [tool],
            UsesNetwork = true,
        };
        if (!Launcher.NeedsHelper(call))
        {
            return true;
        }

        // Only a volume decides where the tool runs, and the other folders may not exist yet.
        call = call with { Mounts = [.. call.Mounts.Where(mount => VolumePath.NameIn(mount.Path) is not null)] };
        try
        {
            var theirs = await ToolRunner.ReadAsync(call, reading => tools.RunAsync(reading, cancel));
            return theirs.Trim() == File.ReadAllText(KernelId) + new FileInfo(NetworkId).LinkTarget;
        }
        catch (BackupException)
        {
            // An engine with userns-remap refuses only the host's network. If no helper can run at all, this throws.
            await tools.Launcher.PrepareAsync([call with { Tool = tool, UsesNetwork = false }], cancel);
            return false;
        }
    }
}
