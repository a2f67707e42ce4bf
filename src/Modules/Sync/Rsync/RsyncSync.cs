using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Tools;
using VBackup.Modules.Ssh;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>Mirrors to, or from, a folder on an SSH server.</summary>
internal sealed partial class RsyncSync(RsyncOptions options) : ISyncModule, IExcluding
{
    private static int _fuzzyNotes;

    public SyncRoute Route => new(
        options.Remote(options.Folder) + (options.Host.Port == SshHost.DefaultPort ? "" : $" (port {options.Host.Port})"),
        Pulls: !options.ToRemote,
        KeepsOwners: options.Preserve);

    public IReadOnlyList<string> Describe(SyncRequest request)
    {
        OpenSsh.RequireClient();
        return [.. request.Subject.Sources.Select(source =>
        {
            var (local, remote) = (source.Directory + "/", options.Remote(Path.Join(options.Folder, source.Name)) + "/");
            string[] arguments = options.ToRemote
                ? [.. Mirror(request, RsyncFilters.ForSending(options, options.Folder, [source]), patched: true), local, remote]
                : [.. Mirror(request, RsyncFilters.ForPulling(options, options.Folder, source), patched: true), remote, local];
            return $"$ {RsyncLink.Call(options, [$"--rsh=ssh -p {options.Host.Port}", .. arguments]).Checked()}";
        })];
    }

    public async Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel)
    {
        step.Progress("connecting");
        var copy = await RsyncCopy.FindAsync(options, request.Subject, step, cancel);
        return options.ToRemote ? await SendAsync(request, copy, cancel) : await PullAsync(request, copy, cancel);
    }

    public async Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel) =>
        await RsyncCopy.FindAsync(options, subject, step, cancel);

    /// <summary>Only rsync knows what its rules mean, so it is asked what it would send.</summary>
    public async Task<Func<RawPath, bool>?> ExclusionsAsync(SourceView source, bool bare, StepContext step, CancellationToken cancel)
    {
        if (options.Filter.Count + options.Exclude.Count + options.Include.Count + options.AdditionalArgs.Count == 0)
        {
            return null;
        }

        const string Mark = "sent:";
        var sent = new HashSet<RawPath>();
        var call = RsyncLink.Call(options,
        [
            "-rlD",
            .. RsyncFilters.ForSending(options, options.Folder, [source]),
            .. RsyncArguments.Additional(options),
            "--dry-run",
            $"--out-format={Mark}%n",
            .. SourceLinks.Create([source], options.Folder, step.Scratch), step.Scratch.NewDirectory("nowhere"),
        ]);

        // In the C locale, every byte outside ASCII comes as an octal escape.
        await step.Tools.RunAsync(call.WithEnvironment(("LC_ALL", "C")) with { TakeLine = TakeLine }, cancel);
        var root = RawPath.From(Path.Join(options.Folder, source.Name));
        return path => !sent.Contains(root / path);

        bool TakeLine(string line) => line.StartsWith(Mark, StringComparison.Ordinal) && sent.Add(Unescape(line[Mark.Length..]));
    }

    private static RawPath Unescape(string name) =>
        new(OctalEscape().Replace(name.TrimEnd('/'), escape => $"{(char)Convert.ToInt32(escape.Groups[1].Value, 8)}"));

    [GeneratedRegex(@"\\#([0-7]{3})")]
    private static partial Regex OctalEscape();

    private async Task<SyncSummary> SendAsync(SyncRequest request, RsyncCopy copy, CancellationToken cancel)
    {
        var sources = request.Subject.Sources;
        var filters = RsyncFilters.ForSending(options, copy.Folder, sources);
        string[] paths = [.. SourceLinks.Create(sources, copy.Folder, copy.Step.Scratch), options.Remote("") + "/"];
        try
        {
            return await TransferAsync(request, copy, filters, paths, cancel);
        }
        catch (ToolException error)
            when (error.Result.Mentions("mkdir") && error.Result.Mentions("No such file") && (!request.MayDelete || request.AllowEmpty))
        {
            // Only for a new destination. Later, a missing path means that the server's disk is not mounted.
            return await TransferAsync(request, copy, filters, ["--mkpath", .. paths], cancel);
        }
    }

    private async Task<SyncSummary> PullAsync(SyncRequest request, RsyncCopy copy, CancellationToken cancel)
    {
        var sources = request.Subject.Sources.Select(source => (Local: source, Folder: Path.Join(copy.Folder, source.Name))).ToList();
        foreach (var (local, folder) in sources)
        {
            if (!request.AllowEmpty && local.HoldsData() && !await copy.Link.HoldsDataAsync(folder, cancel))
            {
                throw new BackupException(
                    $"{options.Remote(folder)} is missing or holds no files, but {local.Directory} does. Is the server's disk mounted? "
                    + "If this is intended, pass --accept-changes once.");
            }
        }

        var total = new SyncSummary(0, 0);
        foreach (var (local, folder) in sources)
        {
            Directory.CreateDirectory(local.Directory);
            var part = await TransferAsync(
                request,
                copy,
                RsyncFilters.ForPulling(options, copy.Folder, local),
                [copy.Link.From(folder), local.Directory + "/"],
                cancel);
            total = new SyncSummary(total.Bytes + part.Bytes, total.Spared + part.Spared);
        }

        return total;
    }

    private async Task<SyncSummary> TransferAsync(
        SyncRequest request, RsyncCopy copy, IEnumerable<string> filters, string[] paths, CancellationToken cancel)
    {
        SyncSummary summary;
        try
        {
            summary = await copy.Link.TransferAsync([.. Mirror(request, filters, patched: true), .. paths], cancel);
        }
        catch (ToolException error) when (RsyncArguments.Detection(options).Any() && error.Result.Mentions("unknown option"))
        {
            if (Interlocked.Increment(ref _fuzzyNotes) == 1)
            {
                copy.Step.Log.Information("rsync lacks the detect-renamed patches on one side, so its fuzzy matching is used instead");
            }

            summary = await copy.Link.TransferAsync([.. Mirror(request, filters, patched: false), .. paths], cancel);
        }

        return request.MayDelete && summary.Spared > 0
            ? throw new BackupException(
                $"rsync left {Words.Count(summary.Spared, "item")} undeleted, because of --max-delete in additional_args.")
            : summary;
    }

    private IEnumerable<string> Mirror(SyncRequest request, IEnumerable<string> filters, bool patched) =>
    [
        .. RsyncArguments.Copying(options, options.ToRemote),
        .. RsyncArguments.Mirroring(options, patched),
        .. filters,
        .. RsyncArguments.Additional(options),

        // With a limit of none, rsync still counts what it would have deleted.
        .. RsyncArguments.When(!request.MayDelete, "--max-delete=0"),
    ];
}
