using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Secrets;

/// <summary>Fetches the values behind secret references.</summary>
internal sealed class SecretResolver(SecretMask mask, ToolRunner tools, string workingDirectory)
{
    private static readonly TimeSpan CommandTimeLimit = TimeSpan.FromMinutes(1);

    /// <summary>
    /// Why each variable or file among the references cannot be read right now. Commands are not tried.
    /// </summary>
    public static IEnumerable<string> Problems(IEnumerable<Secret> secrets)
    {
        foreach (var secret in secrets)
        {
            if (secret.Kind == SecretKind.Env
                && string.IsNullOrEmpty(Environment.GetEnvironmentVariable(secret.Source)))
            {
                yield return $"{secret.Location}: the environment variable {secret.Source} is not set. "
                    + "Set it where vbackup is started.";
            }
            else if (secret.Kind == SecretKind.File && !File.Exists(secret.Source))
            {
                yield return $"{secret.Location}: the secret file {secret.Source} does not exist. "
                    + "Create it, or correct the path.";
            }
        }
    }

    public async Task ResolveAsync(IEnumerable<Secret> secrets, CancellationToken cancel)
    {
        foreach (var secret in secrets.Where(secret => !secret.IsResolved))
        {
            if (Problems([secret]).FirstOrDefault() is { } problem)
            {
                throw new BackupException(problem);
            }

            var value = await FetchAsync(secret, cancel);
            if (value.Length == 0)
            {
                throw new BackupException(
                    $"{secret.Location}: the secret is empty. Check what its file or command yields.");
            }

            mask.Add(value);
            secret.Value = value;
        }
    }

    private static string WithoutFinalNewline(string text) =>
        text.EndsWith("\r\n", StringComparison.Ordinal) ? text[..^2] : text.EndsWith('\n') ? text[..^1] : text;

    private async Task<string> FetchAsync(Secret secret, CancellationToken cancel)
    {
        try
        {
            return secret.Kind switch
            {
                SecretKind.Env => Environment.GetEnvironmentVariable(secret.Source) ?? "",
                SecretKind.File => WithoutFinalNewline(await File.ReadAllTextAsync(secret.Source, cancel)),
                _ => WithoutFinalNewline(await RunAsync(secret.Source, cancel)),
            };
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or BackupException)
        {
            throw new BackupException($"{secret.Location}: cannot get this secret: {error.Message}", error);
        }
    }

    private Task<string> RunAsync(string command, CancellationToken cancel) =>
        ToolRunner.ReadAsync(
            ToolCall.Shell("its command", command, workingDirectory, CommandTimeLimit),
            call => tools.RunAsync(call, cancel));
}
