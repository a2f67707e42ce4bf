using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Ssh;

internal enum KeyUse
{
    Rsync,
    Borg,
    Sftp,
}

/// <summary>The options that tie a key in <c>authorized_keys</c> to one program and one folder.</summary>
internal static class KeyRestrictions
{
    public static string For(KeyUse use, string folder, bool isReadOnly)
    {
        // sshd, the shell and the SFTP server each have their own rules for these characters.
        var hasSpecialCharacter = folder.Any(c => char.IsControl(c) || c is '"' or '\'' or '\\' or '%');
        if (folder.Length == 0 || folder.StartsWith('-') || hasSpecialCharacter)
        {
            throw new UsageException(
                "--path cannot be empty, start with a dash, or hold a quote, a backslash or a % other than %h.");
        }

        var path = SshHost.FromHome(folder) is { Length: > 0 } below ? below : ".";
        var command = (use, isReadOnly) switch
        {
            (KeyUse.Rsync, _) => new Tool("rrsync").Call(isReadOnly ? ["-ro", path] : [path]),
            (KeyUse.Borg, false) => new Tool("borg").Call("serve", "--restrict-to-path", path),
            (KeyUse.Sftp, _) => new Tool("internal-sftp").Call(isReadOnly ? ["-R", "-d", path] : ["-d", path]),
            _ => throw new UsageException(
                "borg has no read-only mode, as even a restore takes a lock. Drop --read-only."),
        };
        return $"restrict,command=\"{command}\"";
    }

    public static string Advice(KeyUse use, string folder) =>
        $"First create the folder \"{folder}\" on the server. " + use switch
        {
            KeyUse.Rsync => "The job's path_prefix then counts from there.",
            KeyUse.Borg => "The job's directory has to lie in it, and is written in full.",
            _ => "A relative remote_path then counts from there. "
                + "Only sshd's ChrootDirectory can keep SFTP from leaving it.",
        };
}
