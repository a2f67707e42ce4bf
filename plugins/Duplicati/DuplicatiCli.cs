using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Duplicati;

/// <summary>Runs Duplicati on one destination, with the secrets in a private file, and reads its report.</summary>
internal sealed class DuplicatiCli(DuplicatiOptions options, StepContext step)
{
    public const int Warned = 2;

    private const int KeptLines = 6;

    /// <summary>Builds a call. A dry run does not ask the server for the home folder, and shows it as ~.</summary>
    public static ToolCall Call(DuplicatiOptions options, string command, IEnumerable<string> arguments)
    {
        var server = options.Auth;
        var folder = options.Folder.StartsWith('/') ? options.Folder : $"~/{options.Folder}";
        var path = string.Join('/', folder.TrimStart('/').Split('/').Select(Uri.EscapeDataString));
        var host = server.Hostname.Contains(':') ? $"[{server.Hostname.Trim('[', ']')}]" : server.Hostname;
        var call = (DuplicatiOptions.Usual with { Program = options.Executable }).Call(
        [
            command, $"ssh://{host}:{server.Port}/{path}", .. arguments,
            $"--auth-username={server.User}", $"--ssh-fingerprint={server.FingerprintRsa}",
            .. options.EncryptionKey is null ? ["--no-encryption=true"] : Array.Empty<string>(),
            "--disable-module=console-password-input", "--force-locale=",
        ]);
        return call.WithEnvironment(("DO_NOT_TRACK", "1"), ("PASSPHRASE", null), ("AUTH_PASSWORD", null)) with
        {
            UsesNetwork = true,
            GoodExitCodes = [0, Warned],
        };
    }

    /// <summary>
    /// A filter that matches just this path. Duplicati reads a filter in brackets as a regular expression.
    /// </summary>
    public static string Literal(string path) => path.AsSpan().ContainsAny('*', '?') ? $"[{Regex.Escape(path)}]" : path;

    public ToolCall Call(string command, params IEnumerable<string> arguments) => Call(options, command, arguments);

    /// <summary>Throws if the exit code or the report tells of an error.</summary>
    /// <param name="isExpected">Selects the warnings that the caller deals with, which the user does not see.</param>
    public async Task<DuplicatiResult> RunAsync(
        ToolCall call, CancellationToken cancel, Predicate<DuplicatiWarning>? isExpected = null)
    {
        var reportFile = Path.Join(step.Scratch.NewDirectory("report"), "report.json");
        var logFile = step.Scratch.NewFile("log", "");
        var outputLines = new List<string>();
        var keepReport = step.Scratch.NewScript("after", "exec cp \"$DUPLICATI__RESULTFILE\" \"$VBACKUP_REPORT\"");
        var run = call.WithEnvironment(("VBACKUP_REPORT", reportFile)) with
        {
            Arguments =
            [
                .. call.Arguments, $"--parameters-file={WriteSecretsFile()}",
                $"--run-script-after={keepReport}", "--run-script-result-output-format=Json",
                $"--log-file={logFile}", "--log-file-log-level=Warning",
            ],
            GoodExitCodes = [.. Enumerable.Range(0, 256)],
            TakeLine = line => call.TakeLine?.Invoke(line) == true || Note(line),
        };

        // Duplicati explains its failures on standard output too.
        var result = await step.Tools.RunAsync(run, cancel);
        result = result with
        {
            Messages =
            [
                .. outputLines.TakeLast(KeptLines),
                .. result.Messages.Where(line => !line.StartsWith("at ", StringComparison.Ordinal)),
            ],
        };
        var report = File.Exists(reportFile) && await File.ReadAllTextAsync(reportFile, cancel) is { Length: > 0 } json
            ? JsonNode.Parse(json)?["Data"]
            : null;
        if (!call.GoodExitCodes.Contains(result.ExitCode))
        {
            throw new ToolException(call, result with { Messages = [.. result.Messages, .. Errors(report)] });
        }

        if (report?["ParsedResult"]?.ToString() is "Error" or "Fatal")
        {
            throw new BackupException(
                $"Duplicati's {call.Arguments[0]} had errors: {Words.Some(Errors(report))}");
        }

        // To Duplicati, a file or folder that it could not read is only a warning.
        var warnings = DuplicatiWarning.Parse(await File.ReadAllTextAsync(logFile, cancel));
        if (warnings.FindAll(warning => warning.IsAboutUnreadPath) is [_, ..] unread)
        {
            throw new BackupException($"Duplicati could not read everything: {Summarize(unread)}") { IsFinal = true };
        }

        if (warnings.FindAll(warning => isExpected?.Invoke(warning) != true) is [_, ..] unexpected)
        {
            step.Warn($"Duplicati warned: {Summarize(unexpected)}");
        }
        else if (isExpected is null && result.ExitCode == Warned)
        {
            step.Warn($"Duplicati warned: {Words.Some(result.Messages)}");
        }

        return new DuplicatiResult(report, warnings);

        bool Note(string line)
        {
            if (!line.TrimStart().StartsWith("at ", StringComparison.Ordinal))
            {
                outputLines.Add(line.Trim());
            }

            return false;
        }
    }

    private static List<string> Errors(JsonNode? report) =>
        [.. (report?["Errors"] as JsonArray ?? []).Select(line => $"{line}")];

    private static string Summarize(List<DuplicatiWarning> warnings) =>
        Words.Some(warnings.Select(warning => warning.Summary));

    /// <summary>
    /// Writes the file of secret parameters.
    /// With an SSH key no password is passed, as Duplicati would take it for the key's.
    /// </summary>
    private string WriteSecretsFile()
    {
        var login = options.Auth.PrivateKey is { } key
            ? $"--ssh-keyfile={step.Scratch.NewFile("key", key)}\n"
            : $"--auth-password={options.Auth.Password!.SingleLine}\n";
        var encryption = options.EncryptionKey is { } passphrase ? $"--passphrase={passphrase.SingleLine}\n" : "";
        return step.Scratch.NewFile("parameters", login + encryption);
    }
}

/// <param name="Report">Null if Duplicati left none.</param>
internal sealed record DuplicatiResult(JsonNode? Report, List<DuplicatiWarning> Warnings);
