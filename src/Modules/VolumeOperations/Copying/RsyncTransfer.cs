using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Model.Sources;
using VBackup.Core.Tools;
using VBackup.Modules.Sync.Rsync;

namespace VBackup.Modules.VolumeOperations.Copying;

/// <summary>How the files that the target volume has already get into the work folder.</summary>
internal enum Reuse
{
    None,

    /// <summary>They take no room, but nothing may write to them in place, at either name.</summary>
    Link,

    Copy,
}

/// <summary>Sends what neither the work folder nor the target volume has yet.</summary>
internal sealed partial class RsyncTransfer(TransferRoute route, Reuse reuse) : ITransfer
{
    private const string ChangeMark = "vbackup-changed", ToTheNanosecond = "--modify-window=-1";
    private const int SomeNotTransferred = 23, NamedChanges = 10;

    private static readonly string[] Exact =
    [
        "--archive", "--hard-links", "--acls", "--xattrs", "--sparse", "--delete", "--partial", ToTheNanosecond,
        $"--exclude=/{WorkFolder.Marker}*", $"--exclude=/{CopyFolders.Prefix}*",

        // An SELinux label belongs to the machine. With a filter of one's own, rsync no longer leaves the ACLs to --acls.
        "--filter=-x security.selinux", "--filter=-x system.*",
    ];

    public long BytesSent { get; private set; }

    /// <summary>Throws unless both ends have an rsync that is fit for it, on the host or in a helper.</summary>
    public async Task PrepareAsync(CancellationToken cancel)
    {
        await RequireFitAsync(route.From.Tools, RsyncBridge.Sending([], route.Source.Directory), cancel);
        await RequireFitAsync(route.To.Tools, Receiver([]), cancel);
    }

    /// <summary>In place, so that a large file that a kill has cut off need not start again. What fails is left to the last pass.</summary>
    public Task PreCopyAsync(CancellationToken cancel) =>
        PassAsync("copying", [], inPlace: reuse == Reuse.None, [0, SomeNotTransferred, RsyncLink.SomeVanished], cancel);

    public async Task FinishAsync(bool isStill, CancellationToken cancel)
    {
        await PassAsync("copying the last changes", [], inPlace: false, isStill ? [0] : [0, RsyncLink.SomeVanished], cancel);

        // The first comparison mends what it finds, such as pages that were written through mmap. The second has to find nothing.
        if (isStill && (await CompareAsync(cancel)).Count > 0 && await CompareAsync(cancel) is [_, ..] differing)
        {
            throw new BackupException($"the copy differs from its source in {Words.Some(differing)}");
        }
    }

    /// <summary>Before 3.2, a filter for attributes also leaves out the files of that name.</summary>
    private static async Task RequireFitAsync(ToolRunner tools, ToolCall call, CancellationToken cancel)
    {
        await tools.Launcher.PrepareAsync([call], cancel);
        var about = await ToolRunner.ReadAsync(
            RsyncOptions.Usual.Call("--version") with { Mounts = call.Mounts }, asking => tools.RunAsync(asking, cancel));
        if (Unfit().Match(about) is { Success: true } flaw)
        {
            throw new BackupException($"rsync says \"{flaw.Value}\"");
        }
    }

    [GeneratedRegex(@"version v?(2|3\.[01])\.[\d.]+|no (ACLs|xattrs|hardlinks)")]
    private static partial Regex Unfit();

    private Task<List<string>> CompareAsync(CancellationToken cancel) =>
        PassAsync("verifying", ["--checksum", $"--out-format={ChangeMark} %i %n"], inPlace: false, [0], cancel);

    /// <summary>One mount holds the work folder and the volume, because links cannot cross from one to another.</summary>
    private ToolCall Receiver(IEnumerable<string> options) => RsyncBridge.Receiving(
        [.. Exact, .. RsyncArguments.When(reuse != Reuse.None, $"--{Words.Of(reuse)}-dest={route.Target.Directory}"), .. options],
        route.Work.New)
        .Writing(Path.GetDirectoryName(route.Work.Root)!);

    /// <returns>The first few entries that it changed, if the options ask for them.</returns>
    private async Task<List<string>> PassAsync(string activity, string[] options, bool inPlace, int[] goodCodes, CancellationToken cancel)
    {
        string[] forBoth = ["--numeric-ids", .. RsyncArguments.When(inPlace, "--inplace")];
        var (changed, before) = (new List<string>(), BytesSent);
        route.Progress(activity, 0);
        await new RsyncBridge(route.From.Tools, route.To.Tools, bytes => route.Progress(activity, (BytesSent += bytes) - before)).RunAsync(
            Receiver([.. options, .. forBoth]) with { GoodExitCodes = goodCodes, OnMessage = Note },
            shortOptions => RsyncBridge.Sending([shortOptions, .. forBoth], route.Source.Directory) with { GoodExitCodes = goodCodes },
            cancel);
        return changed;

        void Note(string line)
        {
            // A time alone has just been set, as finely as the target's file system can keep it.
            if (line.Split(' ', 3) is [ChangeMark, var how and not ['.', _, '.', '.', 't', '.', '.', '.', '.', '.', '.'], var name]
                && changed.Count < NamedChanges)
            {
                changed.Add($"{name} ({how})");
            }
        }
    }
}
