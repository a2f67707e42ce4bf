using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>
/// The calls that a job's options stand for. Tags say which job a snapshot belongs to, and what its sources are called.
/// </summary>
internal sealed class ResticCommands(ResticOptions options, string repository, RepositoryUse use)
{
    public const string SuspectTag = "vbackup-suspect";

    private const string SourceTag = "source:";

    public string JobTag => $"vbackup:{Uri.EscapeDataString(use.Job)}";

    /// <summary>Takes the place of <see cref="JobTag"/> on a snapshot that must not count.</summary>
    public string PartialTag => $"vbackup-partial:{Uri.EscapeDataString(use.Job)}";

    public SshHost? Host => (options as ResticSyncOptions)?.Host;

    public bool IsLocal => repository.StartsWith('/');

    public ToolCall Backup => Call(
    [
        "backup", "--json", $"--host={Environment.MachineName}", $"--tag={JobTag}",
        .. use.IsSuspect ? [$"--tag={SuspectTag}"] : Array.Empty<string>(),
        .. use.Sources.Select(
            source => $"--tag={SourceTag}{Uri.EscapeDataString(source.Name)}={Uri.EscapeDataString(source.Directory)}"),
        .. use.Sources.SelectMany(source => ResticExcludes.Arguments(options, source)),
        .. use.BandwidthLimit is { } limit ? [$"--limit-upload={limit / 1024}"] : Array.Empty<string>(),
        .. options.AdditionalOptions,
        .. use.Sources.Select(source => source.Directory),
    ]);

    /// <summary>
    /// The call that applies the retention.
    /// Snapshots are not grouped, or a source that has moved would start a history of its own.
    /// </summary>
    public ToolCall Forget => Call(
    [
        "forget", "--json", $"--host={Environment.MachineName}", $"--tag={JobTag}", "--group-by=",
        .. options.Keep!.Within is { } within ? [$"--keep-within={within}"] : Array.Empty<string>(),
        .. options.Keep.Counts.Select(rule => $"--keep-{(rule.Rule == "secondly" ? "last" : rule.Rule)}={rule.Count}")
            .DefaultIfEmpty("--keep-last=1"),
    ]);

    /// <summary>The path of each source in the snapshot, by source name.</summary>
    public static Dictionary<string, string> Roots(IEnumerable<string> tags) =>
        tags.Where(tag => tag.StartsWith(SourceTag, StringComparison.Ordinal))
            .Select(tag => tag[SourceTag.Length..].Split('=', 2))
            .ToDictionary(
                pair => Uri.UnescapeDataString(pair[0]), pair => Uri.UnescapeDataString(pair[^1]).TrimStart('/'));

    public ToolCall Call(params IEnumerable<string> arguments)
    {
        // All calls of a backup mount the sources, so that all run on the host or all in a helper.
        // restic clears only the stale locks that were taken in the same place.
        var call = (ResticOptions.Usual with { Program = options.Executable }).Call(arguments)
            .Reading(use.Writes ? use.Sources.Select(source => source.Directory) : []);
        if (IsLocal)
        {
            return call.Writing(repository);
        }

        return Host is null ? call with { UsesNetwork = true } : OpenSsh.Over(Host, call);
    }

    public Outline Describe() => new(
        [
            $"use the repository {ResticSyncOptions.WithoutLogin(repository)}"
            + $"{(options.NoInit ? "" : ", or create it")}",
            $"$ {Backup}",
            .. options.DisablePrune ? [] : new[] { $"$ {Forget}", $"$ {Call("prune")}" },
        ],
        [Backup]);
}
