using System.Text.Json.Serialization;

namespace VBackup.Service.Announcing;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(AnnouncedTopics))]
[JsonSerializable(typeof(StoredJobAges))]
internal sealed partial class AnnouncingJson : JsonSerializerContext;
