using System.Text.Json;
using System.Text.Json.Serialization;

namespace VBackup.Core.Platform.JsonFiles;

/// <summary>
/// Takes a stored time for damaged if the time is so near the limits of the calendar that adding an interval would
/// overflow.
/// </summary>
internal sealed class PlausibleTime : JsonConverter<DateTimeOffset>
{
    public const int LatestYear = 8000;

    public override DateTimeOffset Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        if (reader.GetDateTimeOffset() is not { Year: > 1900 and < LatestYear } time)
        {
            throw new JsonException("the time is out of range");
        }

        return time;
    }

    public override void Write(Utf8JsonWriter writer, DateTimeOffset value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value);
}
