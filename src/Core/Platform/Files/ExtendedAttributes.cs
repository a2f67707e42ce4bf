using System.Text;
using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>Reads and sets extended attributes on the host.</summary>
internal static class ExtendedAttributes
{
    private const int LargestAttribute = 64 * 1024;

    private static readonly RawPath SecurityLabel = new("security.selinux");

    /// <summary>Reads all attributes but the security label, which belongs to the place and not to the data.</summary>
    public static Dictionary<RawPath, byte[]> Read(RawPath entry)
    {
        var attributes = ReadAll(entry);
        attributes.Remove(SecurityLabel);
        return attributes;
    }

    public static Dictionary<RawPath, byte[]> ReadAll(RawPath entry)
    {
        var path = entry.ToNative();
        var attributes = new Dictionary<RawPath, byte[]>();
        if (Libc.ListAttributes(path, [], 0) <= 0)
        {
            return attributes;
        }

        var buffer = new byte[LargestAttribute];
        var listed = Math.Max(0, (int)Libc.ListAttributes(path, buffer, buffer.Length));
        foreach (var name in Encoding.Latin1.GetString(buffer, 0, listed)
            .Split('\0', StringSplitOptions.RemoveEmptyEntries))
        {
            if ((int)Libc.GetAttribute(path, new RawPath(name).ToNative(), buffer, buffer.Length) is >= 0 and var size)
            {
                attributes[new RawPath(name)] = buffer[..size];
            }
        }

        return attributes;
    }

    /// <summary>Sets the attributes, and throws if the system refuses any but the security label.</summary>
    public static void Add(RawPath entry, Dictionary<RawPath, byte[]> attributes)
    {
        foreach (var (name, value) in attributes)
        {
            var result = Libc.SetAttribute(entry.ToNative(), name.ToNative(), value, value.Length, 0);
            Libc.Check(name == SecurityLabel ? 0 : result, $"set the attribute {name} of", entry);
        }
    }

    /// <summary>
    /// Replaces an entry's attributes. As with tar, attributes that the file system or this user cannot set are left
    /// out.
    /// </summary>
    public static void Replace(RawPath entry, Dictionary<RawPath, byte[]> attributes)
    {
        var path = entry.ToNative();
        foreach (var stale in Read(entry).Keys.Except(attributes.Keys))
        {
            _ = Libc.RemoveAttribute(path, stale.ToNative());
        }

        foreach (var (name, value) in attributes)
        {
            _ = Libc.SetAttribute(path, name.ToNative(), value, value.Length, 0);
        }
    }
}
