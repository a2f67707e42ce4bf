using System.Security.Cryptography;
using System.Text;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Secrets;

internal enum SecretKind
{
    Literal,
    Env,
    File,
    Command,
}

/// <summary>
/// A password or key. The host resolves a secret before its module runs, and never for a command that only reads the
/// config.
/// </summary>
public sealed class Secret
{
    private string? _value;

    internal Secret(SecretKind kind, string source, Location location)
    {
        Kind = kind;
        Source = source;
        Location = location;
        _value = kind == SecretKind.Literal ? source : null;
    }

    public string Value
    {
        get =>
            _value ?? throw new InvalidOperationException($"The secret at {Location} was used before it was resolved.");
        internal set => _value = value;
    }

    /// <summary>Whether the config holds an empty string. A reference never resolves to an empty string.</summary>
    public bool IsBlank => _value is "";

    /// <summary>The value, for tools that read only a first line and would silently use a shorter key.</summary>
    public string SingleLine
    {
        get
        {
            if (Value.AsSpan().ContainsAny('\n', '\r', '\0'))
            {
                throw new BackupException($"{Location}: this secret must be a single line. Remove the line break.");
            }

            return Value;
        }
    }

    internal SecretKind Kind { get; }

    /// <summary>The literal, or the variable, file or command that yields the value.</summary>
    internal string Source { get; }

    internal Location Location { get; }

    internal bool IsResolved => _value is not null;

    public override string ToString() => SecretMask.Placeholder;

    /// <summary>
    /// Compares in constant time, whatever the length of the given bytes and however many of them are right.
    /// </summary>
    internal bool Matches(ReadOnlySpan<byte> given) =>
        CryptographicOperations.FixedTimeEquals(SHA256.HashData(Encoding.UTF8.GetBytes(Value)), SHA256.HashData(given));
}
