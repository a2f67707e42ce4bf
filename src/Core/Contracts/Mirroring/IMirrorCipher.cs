using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Encrypts each file of a mirror on its way.</summary>
internal interface IMirrorCipher
{
    string Extension { get; }

    Task EncryptAsync(Pump writePlain, Pump readEncrypted, CancellationToken cancel);

    Task DecryptAsync(Pump writeEncrypted, Pump readPlain, CancellationToken cancel);

    /// <summary>Whether the key opens a file that starts with these bytes.</summary>
    Task<bool> OpensAsync(byte[] start, CancellationToken cancel);
}
