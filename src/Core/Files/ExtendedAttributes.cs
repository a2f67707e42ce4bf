using System.Text;

namespace VBackup.Core.Files;

/// <summary>Reads and sets extended attributes on the host.</summary>
internal static class ExtendedAttributes
{
    private const int LargestAttribute = 64 * 1024;

    public static Dictionary<RawPath, byte[]> Read(RawPath entry)
    {
        var (path, buffer) = (entry.ToNative(), new byte[LargestAttribute]);
        var listed = Math.Max(0, (int)Libc.ListAttributes(path, buffer, buffer.Length));
        var attributes = new Dictionary<RawPath, byte[]>();
        foreach (var name in Encoding.Latin1.GetString(buffer, 0, listed).Split('\0', StringSplitOptions.RemoveEmptyEntries))
        {
            // The security label belongs to the place, not to the data.
            if (name != "security.selinux"
                && (int)Libc.GetAttribute(path, new RawPath(name).ToNative(), buffer, buffer.Length) is >= 0 and var size)
            {
                attributes[new RawPath(name)] = buffer[..size];
            }
        }

        return attributes;
    }

    /// <summary>As with tar, those that the file system or this user cannot set are left out.</summary>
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
