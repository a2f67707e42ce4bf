using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Files;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>The flags that a job's options stand for.</summary>
internal static partial class RsyncArguments
{
    /// <summary>
    /// The folder in which an interrupted transfer waits to be continued, so that a part never lies under the file's
    /// final name.
    /// </summary>
    public const string PartialFolder = ".vbackup-partial";

    public const string ReplacedFolders = MirrorNames.ReplacedPrefix + "*/";

    /// <summary>
    /// Lets rsync delete partial folders. rsync protects them otherwise, and would keep for ever the start of a file
    /// that is never sent again.
    /// </summary>
    public const string DroppingPartials = $"--filter=risk {PartialFolder}/***";

    private const string PrivateModes = "D0700,F0600";

    /// <summary>The flags for a sync, in the job's direction.</summary>
    public static IEnumerable<string> Syncing(RsyncOptions options) => Copying(options, options.ToRemote);

    /// <summary>The flags for fetching the copy in a restore.</summary>
    public static IEnumerable<string> Restoring(RsyncOptions options) => Copying(options, toRemote: false);

    /// <summary>All flags of a sync, with what its request allows.</summary>
    /// <param name="patched">Whether both ends are taken to have the detect-renamed patches.</param>
    public static IEnumerable<string> ForRequest(
        RsyncOptions options, SyncRequest request, IEnumerable<string> filters, bool patched) =>
    [
        .. Syncing(options),
        .. Mirroring(options, patched),
        .. When(request.MayDelete, DroppingPartials),
        .. filters,
        .. When(request.BandwidthLimit is not null, $"--bwlimit={request.BandwidthLimit / 1024}"),
        .. Additional(options),

        // With a limit of zero, rsync still counts what it would have deleted.
        .. When(!request.MayDelete, "--max-delete=0"),
    ];

    /// <summary>The flags for a run that may delete what one pattern matches, and nothing else.</summary>
    public static IEnumerable<string> DeletingOnly(string pattern) =>
        ["-r", "--delete", $"--filter=risk {pattern}", "--filter=protect *"];

    /// <summary>The filters that leave out what syncs keep in a copy for themselves.</summary>
    public static IEnumerable<string> ExcludingOwnFiles() =>
    [
        $"--exclude={PartialFolder}/",
        $"--exclude={ReplacedFolders}",
        $"--exclude={RsyncTrial.Prefix}*/",
        $"--exclude={UnsentList.Name}",
    ];

    public static IEnumerable<string> Mirroring(RsyncOptions options, bool patched) =>
    [
        "--delete",
        $"--filter=protect {ReplacedFolders}",

        // This option keeps the server from deleting in a file system that is mounted in the copy.
        // On this side the option would leave out data.
        .. When(options.ToRemote, "--remote-option=--one-file-system"),
        .. When(!HasOwn(options, "--del", "--delete-before", "--delete-during", "--delete-after"), "--delete-delay"),
        HasOwn(options, "--inplace", "--append", "--append-verify") ? "--partial" : $"--partial-dir={PartialFolder}",
        .. patched ? Detection(options) : When(Detection(options).Any(), "--fuzzy"),
    ];

    /// <summary>The flags for a run that sends nothing, and deletes only the parts of interrupted transfers.</summary>
    public static IEnumerable<string> Sweeping(RsyncOptions options) =>
    [
        "-r",
        "--existing",
        "--ignore-existing",
        "--delete",
        DroppingPartials,
        "--filter=protect *",
        .. Additional(options),
    ];

    /// <summary>Keeps a pull from deleting anything in the file systems that are mounted inside its target.</summary>
    public static IEnumerable<string> ProtectingMounts(SourceView target) =>
        target.Files.MountPoints(target.Root)
            .Where(mount => !mount.IsEmpty)
            .Select(mount => $"--filter=protect /{Pattern(mount)}/***");

    public static IEnumerable<string> Detection(RsyncOptions options) =>
    [
        .. When(options.DetectRenamed, "--detect-renamed"),
        .. When(options.DetectRenamedLax, "--detect-renamed-lax"),
        .. When(options.DetectMoved, "--detect-moved"),
    ];

    /// <summary>
    /// The job's additional arguments, without those that would silence output which vbackup has to read.
    /// </summary>
    public static IEnumerable<string> Additional(RsyncOptions options) =>
        options.AdditionalArgs.Select(argument => Quiet().Replace(argument, ""))
            .Where(argument => argument is not ("-" or "--quiet"));

    public static string[] When(bool condition, params string[] arguments) => condition ? arguments : [];

    private static IEnumerable<string> Copying(RsyncOptions options, bool toRemote)
    {
        var modes = (toRemote ? options.RemoteChmod : options.LocalChmod)
            ?? options.ChmodPerms ?? (options.Preserve ? null : PrivateModes);
        return
        [
            "-rlptD", "--stats", "--info=progress2",
            .. When(options.Compress, "--compress"),
            .. When(modes is not null, $"--chmod={modes}"),
            .. When(!toRemote && options.LocalChown is not null, "-og", $"--chown={options.LocalChown}"),
            .. When(options.Preserve, "-ogHAX", "--numeric-ids"),

            // Only root may give files away. For anyone else, the server notes owner and mode in an extended attribute.
            .. When(options.Preserve && options.Host.User != "root", "--remote-option=--fake-super"),
        ];
    }

    /// <summary>
    /// A pattern for this path. An argument has to be UTF-8, so a wildcard stands for bytes that are not.
    /// </summary>
    private static string Pattern(RawPath path) => Wildcard().Replace($"{path}", @"\$0").Replace('\uFFFD', '*');

    [GeneratedRegex(@"[*?[\\]")]
    private static partial Regex Wildcard();

    /// <summary>
    /// Matches the q in a group of short flags, before any flag that takes the rest of the word for its value.
    /// </summary>
    [GeneratedRegex("(?<=^-[A-Za-z0-9-[efBMT]]*)q")]
    private static partial Regex Quiet();

    private static bool HasOwn(RsyncOptions options, params string[] flags) =>
        options.AdditionalArgs.Any(flags.Contains);
}
