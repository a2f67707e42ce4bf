using System.Security.Cryptography;
using Serilog;
using VBackup.Core;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;
using VBackup.Service.Configuration;

namespace VBackup.Web.Access;

/// <summary>
/// The dashboard's password and token. A secret in a file is read again for each use, so a change applies at once.
/// While such a file is empty or cannot be read, the secret is null, and nobody gets in with it.
/// </summary>
internal sealed class Credentials(WebSection section, Settings settings, SecretResolver secrets, ILogger log)
{
    private const int GeneratedLength = 32;

    private string? _lastProblem;

    /// <summary>
    /// The file with the password that the service has generated. Null if the config sets a password.
    /// </summary>
    public string? GeneratedFile { get; } =
        section.Password is null ? WebSection.GeneratedPasswordFile(settings) : null;

    public Task<Secret?> PasswordAsync() => ReadAsync(
        section.Password ?? new Secret(SecretKind.File, GeneratedFile!, new Location("the generated password")));

    /// <summary>What scripts have to send: the token, or the password if there is no token.</summary>
    public Task<Secret?> TokenAsync() => section.Token is { } token ? ReadAsync(token) : PasswordAsync();

    private async Task<Secret?> ReadAsync(Secret secret)
    {
        if (secret.Kind != SecretKind.File)
        {
            return secret;
        }

        try
        {
            if (secret.Source == GeneratedFile && !File.Exists(GeneratedFile))
            {
                var password = RandomNumberGenerator.GetHexString(GeneratedLength, lowercase: true);
                Disk.TryWriteNew(GeneratedFile, password + "\n");
            }

            var current = new Secret(SecretKind.File, secret.Source, secret.Location);
            await secrets.ResolveAsync([current], CancellationToken.None);
            return current;
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            // Each problem is logged once, because an open page asks every few seconds and would fill the log.
            if (Interlocked.Exchange(ref _lastProblem, error.Message) != error.Message)
            {
                log.Warning("the dashboard refuses logins: {Problem:l}", error.Message);
            }

            return null;
        }
    }
}
