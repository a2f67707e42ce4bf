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

    /// <summary>
    /// As hard links. These take no room, but nothing may write to the files in place, under either name.
    /// </summary>
    Link,

    Copy,
}

/// <summary>Sends what neither the work folder nor the target volume has yet.</summary>
internal sealed partial class RsyncTransfer(TransferRoute route, Reuse reuse) : ITransfer
{
    private const string ChangeMark = "vbackup-changed";
    private const string ToTheNanosecond = "--modify-window=-1";
    private const int SomeNotTransferred = 23;
    private const int MaxNamedChanges = 10;

    private static readonly string[] Exact =
    [
        "--archive", "--hard-links", "--acls", "--xattrs", "--sparse", "--delete", "--partial", ToTheNanosecond,
        $"--exclude=/{WorkFolder.Marker}*", $"--exclude=/{CopyFolders.Prefix}*",

        // An SELinux label belongs to the machine. Once a filter for attributes is given, rsync no longer leaves the
        // ACLs to --acls, so they are filtered out too.
        "--filter=-x security.selinux", "--filter=-x system.*",
    ];

    public long BytesSent { get; private set; }

    /// <summary>Throws unless both ends have a suitable rsync, on the host or in a helper.</summary>
    public async Task PrepareAsync(CancellationToken cancel)
    {
        await RequireFitAsync(route.From.Tools, RsyncBridge.Sending([], route.Source.Directory), cancel);
        await RequireFitAsync(route.To.Tools, Receiver([]), cancel);
    }

    /// <summary>
    /// Writes in place where it can, so that a large file that a kill has cut off need not start again. Files that fail
    /// are left to the last pass.
    /// </summary>
    public Task PreCopyAsync(CancellationToken cancel) =>
        PassAsync("copying", [], inPlace: reuse == Reuse.None, [0, SomeNotTransferred, RsyncLink.SomeVanished], cancel);

    public async Task FinishAsync(bool isStill, CancellationToken cancel)
    {
        await PassAsync(
            "copying the last changes", [], inPlace: false, isStill ? [0] : [0, RsyncLink.SomeVanished], cancel);

        if (!isStill)
        {
            return;
        }

        // The first comparison mends what it finds, such as pages that were written through mmap.
        // The second has to find nothing.
        var mended = await CompareAsync(cancel);
        if (mended.Count == 0)
        {
            return;
        }

        var differing = await CompareAsync(cancel);
        if (differing.Count > 0)
        {
            throw new BackupException($"the copy differs from its source in {Words.Some(differing)}");
        }
    }

    /// <summary>
    /// Requires rsync 3.2 with ACLs, attributes and hard links. Before 3.2, a filter for attributes also leaves out the
    /// files of that name.
    /// </summary>
    private static async Task RequireFitAsync(ToolRunner tools, ToolCall call, CancellationToken cancel)
    {
        await tools.Launcher.PrepareAsync([call], cancel);
        var about = await ToolRunner.ReadAsync(
            RsyncOptions.Usual.Call("--version") with { Mounts = call.Mounts },
            asking => tools.RunAsync(asking, cancel));
        if (Unfit().Match(about) is { Success: true } flaw)
        {
            throw new BackupException($"rsync says \"{flaw.Value}\"");
        }
    }

    [GeneratedRegex(@"version v?(2|3\.[01])\.[\d.]+|no (ACLs|xattrs|hardlinks)")]
    private static partial Regex Unfit();

    private Task<List<string>> CompareAsync(CancellationToken cancel) =>
        PassAsync("verifying", ["--checksum", $"--out-format={ChangeMark} %i %n"], inPlace: false, [0], cancel);

    /// <summary>
    /// One mount holds the work folder and the volume, because links cannot cross from one to another.
    /// </summary>
    private ToolCall Receiver(IEnumerable<string> options) => RsyncBridge.Receiving(
        [
            .. Exact,
            .. RsyncArguments.When(reuse != Reuse.None, $"--{Words.Of(reuse)}-dest={route.Target.Directory}"),
            .. options,
        ],
        route.Work.New)
        .Writing(Path.GetDirectoryName(route.Work.Root)!);

    /// <returns>The first few entries that the pass changed, if the options make rsync print them.</returns>
    private async Task<List<string>> PassAsync(
        string activity, string[] options, bool inPlace, int[] goodCodes, CancellationToken cancel)
    {
        string[] forBoth = ["--numeric-ids", .. RsyncArguments.When(inPlace, "--inplace")];
        var changed = new List<string>();
        var sentBefore = BytesSent;
        route.Progress(activity, 0);
        var bridge = new RsyncBridge(route.From.Tools, route.To.Tools, CountBytes);
        await bridge.RunAsync(
            Receiver([.. options, .. forBoth]) with { GoodExitCodes = goodCodes, OnMessage = NoteChange },
            shortOptions => RsyncBridge.Sending([shortOptions, .. forBoth], route.Source.Directory) with
            {
                GoodExitCodes = goodCodes,
            },
            cancel);
        return changed;

        void CountBytes(int bytes)
        {
            BytesSent += bytes;
            route.Progress(activity, BytesSent - sentBefore);
        }

        void NoteChange(string line)
        {
            // A change of only the time does not count: rsync has just set it, as finely as the target's file system
            // allows.
            if (line.Split(' ', 3)
                is [ChangeMark, var how and not ['.', _, '.', '.', 't', '.', '.', '.', '.', '.', '.'], var name]
                && changed.Count < MaxNamedChanges)
            {
                changed.Add($"{name} ({how})");
            }
        }
    }
}
