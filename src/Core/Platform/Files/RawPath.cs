using System.Text;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Files;

/// <summary>A path as the kernel sees it. .NET's own paths cannot name a file whose name is not valid UTF-8.</summary>
/// <param name="Bytes">One character for each byte.</param>
public readonly record struct RawPath(string Bytes)
{
    private const int PathName = 1;
    private const int LeadingDirectory = 8;

    public static RawPath Empty => new("");

    public bool IsEmpty => Bytes.Length == 0;

    public static RawPath From(string path) => new(Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(path)));

    public static RawPath operator /(RawPath parent, RawPath child) =>
        parent.IsEmpty ? child : child.IsEmpty ? parent : new($"{parent.Bytes}/{child.Bytes}");

    /// <summary>The folder above; empty for a single name.</summary>
    public RawPath Parent() => new(Bytes[..Math.Max(0, Bytes.LastIndexOf('/'))]);

    /// <summary>Whether a shell pattern matches this path or a folder that leads to it.</summary>
    public bool Matches(string pattern, bool starMatchesSlash) =>
        Libc.Match(From(pattern).ToNative(), ToNative(), LeadingDirectory | (starMatchesSlash ? 0 : PathName)) == 0;

    public override string ToString() => Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(Bytes));

    internal byte[] ToNative()
    {
        var terminated = new byte[Bytes.Length + 1];
        Encoding.Latin1.GetBytes(Bytes, terminated);
        return terminated;
    }
}
