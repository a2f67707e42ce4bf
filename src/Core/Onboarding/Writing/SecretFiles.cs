using VBackup.Core.Model.BaseConfig;

namespace VBackup.Core.Onboarding.Writing;

/// <summary>
/// The private files in <c>secrets/</c> beside the base file. New ones are held back until the config is written.
/// </summary>
internal sealed class SecretFiles(Settings settings)
{
    public const string BackupKey = "secrets/backup.key";
    public const string SshKey = "secrets/ssh_ed25519";

    private readonly Dictionary<string, string> _newByPath = [];

    public IEnumerable<DraftFile> New => _newByPath.Select(secret => new DraftFile(secret.Key, $"{secret.Value}\n"));

    /// <summary>How a config refers to a secret file.</summary>
    public static string Reference(string file) => ConfigLines.Inline(ConfigLines.TextEntry("file", file));

    /// <summary>Reads a secret as a config's reference would: without its last line break.</summary>
    public static string ReadFile(string path) => File.ReadAllText(path) switch
    {
        [.. var secret, '\r', '\n'] => secret,
        [.. var secret, '\n'] => secret,
        var secret => secret,
    };

    public string PathOf(string file) => Path.GetFullPath(file, settings.BaseDirectory);

    /// <summary>The secret that a file has, or is to get. Null if there is no such file.</summary>
    public string? Find(string file) =>
        _newByPath.GetValueOrDefault(PathOf(file)) ?? (Path.Exists(PathOf(file)) ? ReadFile(PathOf(file)) : null);

    /// <returns>The file for the secret. It has a number added if the wanted file holds another secret.</returns>
    public string Add(string wanted, string secret)
    {
        var file = wanted;
        for (var number = 2; Find(file) is { } present && present != secret; number++)
        {
            file = $"{wanted}-{number}";
        }

        if (Find(file) is null)
        {
            _newByPath[PathOf(file)] = secret;
        }

        return file;
    }
}
