using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Repositories;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>
/// Runs borg on one repository, with the repository's key, caches and login, and puts borg's failures into words.
/// </summary>
internal sealed partial class BorgCli(BorgOptions options, BorgLocation location, RepositoryUse use, StepContext step)
{
    private const int WarningExitCode = 1;

    private static readonly string[] NotInherited =
    [
        "BORG_PASSPHRASE", "BORG_PASSCOMMAND", "BORG_PASSPHRASE_FD", "BORG_NEW_PASSPHRASE", "BORG_REPO", "BORG_RSH",
        "BORG_KEY_FILE",
        "BORG_CACHE_DIR", "BORG_CONFIG_DIR", "BORG_SECURITY_DIR", "BORG_KEYS_DIR", "BORG_LOGGING_CONF",
        "BORG_REMOTE_PATH",
    ];

    private readonly OpenSsh? _ssh = location.Host is null ? null : new OpenSsh(location.Host, step.Scratch);
    private readonly string? _keyFile =
        options.Passphrase is { } key ? step.Scratch.NewFile("passphrase", key.Value) : null;

    // A link has another path in each step.
    private readonly bool _mayHaveMoved = options.RelocateOk
        || location.Link is not null
        || (use.Writes && location.IsKnownByAnotherName(use.StateDirectory));

    // Reading uses a fresh folder. The real one may be locked by a running backup, and knows a fetched store under
    // another path.
    private readonly string _baseDirectory = use.Writes
        ? Disk.CreatePrivateDirectory(use.StateDirectory)
        : step.Scratch.NewDirectory("borg");

    private static string? OwnHostId => Environment.GetEnvironmentVariable("BORG_HOST_ID");

    /// <summary>Builds a call as a dry run shows it, without the key and the common options.</summary>
    public static ToolCall Call(
        BorgOptions options, BorgLocation location, RepositoryUse use, params IEnumerable<string> arguments)
    {
        // All calls of a backup mount the sources, so that all run on the host or all in a helper.
        // borg clears only the stale locks that were taken in the same place.
        var call = (BorgOptions.Usual with { Program = options.Executable }).Call(arguments)
            .Reading(use.Writes ? use.Sources.Select(source => source.Directory) : [])
            .Reading(location.SegmentFolder is { } segments ? [segments] : []);
        return location.Host is null ? call.Writing(location.Directory) : OpenSsh.Over(location.Host, call);
    }

    public ToolCall Call(params IEnumerable<string> arguments) => Call(options, location, use, arguments);

    /// <summary>Throws on an error, but not on warnings.</summary>
    public async Task<BorgResult> RunAsync(ToolCall call, CancellationToken cancel)
    {
        // Each start of borg takes a quarter of a second, so the version is checked up front only for init.
        // Other work begins with a listing, whose flags an unsupported version refuses.
        if (call.Arguments[0] == "init")
        {
            await RequireSupportedAsync(cancel);
        }

        var messages = new List<BorgMessage>();
        call = Prepare(call) with
        {
            GoodExitCodes = [0, WarningExitCode],
            OnMessage = Note,
            Reword = line => Parse(line).Text,

            // The server does this work, and says nothing until it is done.
            MayBeSilent = location.Host is not null && call.Arguments[0] is "check" or "compact",
        };
        try
        {
            var result = await (_ssh?.RunAsync(call, step.Tools, cancel) ?? step.Tools.RunAsync(call, cancel));
            List<string> warnings = [.. messages.Where(message => message.IsWarning).Select(message => message.Text!)];
            if (result.ExitCode == WarningExitCode && warnings.Count == 0)
            {
                warnings.Add(string.Join("; ", result.Messages.Prepend("borg warned")));
            }

            return new BorgResult(
                result.ExitCode == WarningExitCode ? warnings : [], [.. messages.Select(message => message.Text!)]);
        }
        catch (ToolException error) when (LastKnownFailure(messages, error) is { } known)
        {
            throw known;
        }
        catch (ToolException)
        {
            await RequireSupportedAsync(cancel);
            throw;
        }

        void Note(string line)
        {
            var message = Parse(line);
            if (message.Bytes is { } bytes)
            {
                step.Progress("archiving", bytes);
            }
            else if (message.Text is not null)
            {
                messages.Add(message);
            }
        }
    }

    /// <summary>Runs a command that prints JSON, and parses the output.</summary>
    public async Task<(JsonNode Json, BorgResult Result)> QueryAsync(ToolCall call, CancellationToken cancel)
    {
        BorgResult? result = null;
        var output = await ToolRunner.ReadAsync(call, async reading => result = await RunAsync(reading, cancel));
        if (!output.Contains('{'))
        {
            throw new BackupException($"borg {call.Arguments[0]} gave no result: {Words.Some(result!.Messages)}");
        }

        return (JsonNode.Parse(output[output.IndexOf('{')..])!, result!);
    }

    public void Warn(BorgResult result)
    {
        if (result.Warnings.Count > 0)
        {
            step.Warn(Words.Some(result.Warnings));
        }
    }

    [GeneratedRegex(@"(\d+)\.(\d+)\S*")]
    private static partial Regex VersionNumber();

    private static string Answer(bool yes) => yes ? "yes" : "no";

    /// <summary>Parses a line of borg's, and names the repository by its own path rather than by the link.</summary>
    private BorgMessage Parse(string line)
    {
        var message = BorgMessage.Parse(line);
        return location.Link is { } link
            ? message with { Text = message.Text?.Replace(link, location.Directory, StringComparison.Ordinal) }
            : message;
    }

    private async Task RequireSupportedAsync(CancellationToken cancel)
    {
        var output = await ToolRunner.ReadAsync(
            Prepare(Call("--version"), withCommonOptions: false), call => step.Tools.RunAsync(call, cancel));
        var version = VersionNumber().Match(output);
        if (!version.Success || version.Groups[1].Value != "1" || int.Parse(version.Groups[2].Value) < 2)
        {
            throw new BackupException(
                $"borg {(version.Success ? version.Value : "of an unknown version")} is not supported: "
                + (version.Groups[1].Value == "2" ? "its repositories and commands are not those of 1.x. " : "")
                + "Install borg 1.2 or 1.4, or name one with \"executable\".")
            {
                IsFinal = true,
            };
        }
    }

    private ToolCall Prepare(ToolCall call, bool withCommonOptions = true)
    {
        var keys = Path.Join(use.StateDirectory, ".config/borg/keys");
        var hasKeys = !use.Writes && Directory.Exists(keys);
        string[] common = !withCommonOptions ? [] :
        [
            "--log-json", "--lock-wait=60",
            $"--umask={options.Umask ?? (location.IsSharedWithGroup ? "0007" : "0077")}",
            .. use.BandwidthLimit is { } limit ? [$"--upload-ratelimit={limit / 1024}"] : Array.Empty<string>(),
            .. location.RemoteBorg is { } program
                ? [$"--remote-path={BorgPlaceholders.EscapeUnknown(program)}"]
                : Array.Empty<string>(),
        ];
        return call.Writing(_baseDirectory).Reading(hasKeys ? [keys] : []) with
        {
            Arguments = [call.Arguments[0], .. common, .. call.Arguments.Skip(1)],
            Environment =
            [
                .. NotInherited.Select(name => (name, (string?)null)),
                _keyFile is null ? ("BORG_PASSPHRASE", "") : ("BORG_PASSCOMMAND", $"{new Tool("cat").Call(_keyFile)}"),
                ("BORG_BASE_DIR", _baseDirectory),
                ("BORG_KEYS_DIR", hasKeys ? keys : null),
                ("BORG_RSH", _ssh?.Command),
                ("BORG_EXIT_CODES", "legacy"),
                ("BORG_DISPLAY_PASSPHRASE", "no"),
                ("BORG_RELOCATED_REPO_ACCESS_IS_OK", Answer(_mayHaveMoved)),

                // To borg, a repository that is only authenticated is unencrypted too.
                ("BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK", Answer(options.EncryptionKey is null)),

                // Each helper has another network address, so borg would take its own locks for those of another
                // machine.
                ("BORG_HOST_ID", Launcher.NeedsHelper(call) ? $"{Environment.MachineName}@vbackup-helper" : OwnHostId),
                .. call.Environment,
            ],
        };
    }

    private BackupException? LastKnownFailure(List<BorgMessage> messages, ToolException error) =>
        messages.Select(message => Explain(message, error)).LastOrDefault(known => known is not null);

    private BackupException? Explain(BorgMessage message, ToolException error)
    {
        var problem = message.Id switch
        {
            "PassphraseWrong" => options.Passphrase is null
                ? "needs a key, and the job has none. Add encryption_key or authentication_key"
                : "does not open with the job's key. Check encryption_key or authentication_key",
            "Cache.RepositoryAccessAborted" =>
                "was somewhere else before. If you moved it, set \"relocate_ok\": true for one run",
            "Cache.CacheInitAbortedError" =>
                "is not encrypted, but the job has an encryption_key. Use a new folder, or remove the key",
            "Cache.RepositoryReplay" =>
                $"is older than borg remembers it. If you put back an earlier copy, delete {use.StateDirectory}",
            _ => null,
        };

        // Some message ids come from a server without their prefix.
        return message.Id?.Replace("Repository.", "", StringComparison.Ordinal) switch
        {
            "DoesNotExist" or "InvalidRepository" => new NoRepositoryException(message.Text!, error),
            "CheckNeeded" or "IntegrityError" or "FileIntegrityError" or "ObjectNotFound" =>
                new BackupException($"the repository {location.Url} is damaged: {message.Text}", error)
                {
                    IsDamage = true,
                },
            _ => problem is null
                ? null
                : new BackupException($"the repository {location.Url} {problem}.", error) { IsFinal = true },
        };
    }
}

/// <param name="Warnings">Empty unless borg ended with its exit code for warnings.</param>
internal sealed record BorgResult(IReadOnlyList<string> Warnings, IReadOnlyList<string> Messages);

internal sealed class NoRepositoryException(string message, Exception cause) : BackupException(message, cause);
